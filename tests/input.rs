//! Files as people really have them give the same result as the clean file.

mod common;

use std::io::Write;

use common::{run, run_on, text};

const SOLVE: [&str; 6] = ["solve", "-", "--all", "--json", "--engine", "native"];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut zipper = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipper.write_all(bytes).unwrap();
    zipper.finish().unwrap()
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() {
    let clean = format!("# Café ±\n{}", std::fs::read_to_string("fixtures/tour.minion").unwrap());
    let expected = run_on(clean.clone(), &SOLVE).exits(0).out;
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{clean}");
    let code: String = clean.lines().map(|line| line.split('#').next().unwrap().to_owned() + "\n").collect();
    let spaced = |gap: &str| -> String {
        let pad = |c: char| if "()[]{},<>=!".contains(c) { format!("{gap}{c}{gap}") } else { c.to_string() };
        code.chars().map(pad).collect()
    };
    let respaced = |gap: &str| spaced(gap).replace(&format!("{gap}[{gap}quick{gap}]"), "[quick]");
    let variants = [
        ("byte-order mark", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("Latin-1", clean.chars().map(|c| c as u8).collect()),
        ("gzip", gzip(clean.as_bytes())),
        ("gzipped UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("tabs", clean.replace(' ', "\t").into()),
        ("non-breaking spaces", clean.replace(' ', "\u{a0}").into()),
        ("no final newline", clean[..clean.find("**EOF**").unwrap() + 7].into()),
        ("spaces everywhere", respaced(" ").into()),
        ("comments everywhere", respaced("# ([ é\n").into()),
    ];
    for (name, bytes) in variants {
        assert_eq!(run_on(bytes, &SOLVE).exits(0).out, expected, "{name}");
    }
}

#[test]
fn text_that_could_be_misread_is_refused_with_the_cause() {
    let unmarked: Vec<u8> = text("BOOL b", "").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let error = run_on(unmarked, &SOLVE).exits(2).err;
    assert!(error.contains("NUL") && error.contains("UTF-16") && error.contains(":1:2"), "{error}");
    let error = run_on(text("BOOL b", "# was:\rfalse()"), &SOLVE).exits(2).err;
    assert!(error.contains("lone carriage return") && error.contains(":5:7"), "{error}");
}

#[test]
fn a_table_is_named_by_its_spelling_and_not_by_its_number() {
    let variables = "DISCRETE x {0..9}\n**TUPLELIST**\n1 1 1 4\n01 1 1 7";
    for (name, value) in [("1", 4), ("01", 7)] {
        let answer = run_on(text(variables, &format!("table([x],{name})")), &SOLVE).exits(0).json();
        assert_eq!(answer["solutions"], serde_json::json!([[value]]));
    }
}

#[test]
fn a_matrix_that_is_named_again_costs_nothing() {
    // Written out, these lists would have four times as many operands as the limit allows.
    let constraints: String = (0..20_000).map(|index| format!("element(ab,{index},1)\n")).collect();
    let script = run_on(text("BOOL ab[20000]", &constraints), &["compile", "-"]).exits(0).out;
    assert!(script.contains("(assert |ab[19999]|)"));
}

#[test]
fn statements_are_whole_wherever_a_batch_of_text_ends() {
    let variables: String =
        (0..3000).map(|number| format!("BOOL m{number} [2] ALIAS a{number} = m{number} [1] # é\n")).collect();
    let constraints: String = (0..3000)
        .map(|number| format!("eq(a{number}, {}) diseq (m{number}[0], a{number})", number % 2))
        .collect();
    let answer = run_on(text(&variables, &constraints), &SOLVE).exits(0).json();
    assert_eq!(answer["solutions"], serde_json::Value::from(vec![[1, 0, 0, 1].repeat(1500)]));
}

#[test]
fn what_minion_refuses_but_we_accept() {
    let variables = "SPARSEBOUND s {-4,1,9} BOUND d {0..2} DISCRETE r {0..1}\n**SEARCH** PRINT [s,d]";
    let count = |constraints: &str| {
        run_on(text(variables, constraints), &SOLVE).exits(0).json()["count"].as_u64().unwrap()
    };
    for (ours, minions) in [
        ("mod_undefzero(s,d,r)", "modulo_undefzero(s,d,r)"),
        ("lexless[rv]([s],[d])", "watchless(s,d)"),
        ("gacelement([s,d],r,1) gacelement-deprecated([s,d],r,1)", "element([s,d],r,1)"),
        ("staticvecneq([s],[d])", "diseq(s,d)"),
        ("watchsumleq([s,d],2)", "sumleq([s,d],2)"),
        ("watched-or({})", "false()"),
        ("watched-and({})", "true()"),
    ] {
        assert_eq!(count(ours), count(minions), "{ours}");
    }
}

#[test]
fn damaged_and_missing_files_are_named() {
    let zipped = gzip(text("BOOL b", "").as_bytes());
    assert!(run_on(&zipped[..zipped.len() / 2], &SOLVE).exits(2).err.contains("damaged gzip"));
    assert!(run(&["solve", "no-such.minion"]).exits(2).err.contains("cannot read no-such.minion"));
    assert!(run(&["solve", "fixtures"]).exits(2).err.contains("cannot read fixtures"));
}

#[test]
fn text_beyond_the_limit_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sparse.minion");
    std::fs::File::create(&path).unwrap().set_len((1 << 30) + 1).unwrap();
    assert!(run(&["compile".as_ref(), path.as_os_str()]).exits(2).err.contains("limit of 1 GiB"));
    assert!(run_on(gzip(&vec![b' '; 1 << 24]).repeat(65), &SOLVE).exits(2).err.contains("limit of 1 GiB"));
}

#[cfg(unix)]
#[test]
fn named_pipes_and_odd_paths_work() {
    use std::os::unix::ffi::OsStrExt;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(std::ffi::OsStr::from_bytes(b"-a \"b\"\n$(c) \xe9.minion"));
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    let writer = std::thread::spawn({
        let path = path.clone();
        || std::fs::write(path, text("BOOL b", "eq(b,1)"))
    });
    assert_eq!(
        run(&["check".as_ref(), path.as_os_str(), "--json".as_ref()]).exits(0).json()["result"],
        "agree"
    );
    writer.join().unwrap().unwrap();
}
