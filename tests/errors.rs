//! Bad input: a snapshot for each kind of error, the limits, and no panic on anything.

mod common;

use common::{fixtures, snapshot, text};
use minion2smt::{CompileOptions, Encoding, Model, compile};

fn error(text: &str) -> String {
    let model = Model::parse(text).and_then(|model| compile(&model, &CompileOptions::default()));
    model.expect_err(text).to_string()
}

#[test]
fn each_mistake_in_the_file_as_a_whole() {
    for (name, text) in [
        ("empty", "# nothing\n"),
        ("no-header", "**VARIABLES**\n**EOF**"),
        ("lower-case-header", "minion 3\n**EOF**"),
        ("old-format", "MINION 2\n4 0 0"),
        ("cut-short", "MINION 3\n**VARIABLES**\nBOOL b\n**CONSTRAINTS**\neq(b,"),
        ("no-end-marker", "MINION 3\n**VARIABLES**\nBOOL b\n"),
        ("unknown-section", "MINION 3\n**CONSTRAINT**\n**EOF**"),
        ("lower-case-section", "MINION 3\n**variables**\n**EOF**"),
        ("no-section", "MINION 3\nBOOL b\n**EOF**"),
        ("open-gadget", "MINION 3\n**GADGET** NAME g\n**EOF**"),
    ] {
        snapshot("errors", name, &error(text));
    }
}

#[test]
fn each_mistake_in_a_declaration() {
    for (name, variables) in [
        ("lower-case-keyword", "bool b"),
        ("missing-domain", "DISCRETE x\nBOOL b"),
        ("falling-range", "DISCRETE x {5..1}"),
        ("unsorted-values", "SPARSEBOUND x {1,4,4}"),
        ("huge-integer", "BOUND x {0..9223372036854775808}"),
        ("declared-twice", "BOOL b\nDISCRETE b {0..3}"),
        ("negative-size", "BOOL m[2,-1]"),
        ("missing-size", "BOOL m[]"),
        ("odd-character", "BOOL größe"),
        ("alias-size", "BOOL b\nALIAS m[2,2] = [[b,1],[b]]"),
        ("too-many-variables", "BOOL m[2000000000,2000000000]"),
        ("table-size", "**TUPLELIST**\nt 2000000000 2\n1 2 3"),
        ("table-twice", "**TUPLELIST**\nt 0 1\nt 0 1"),
        ("short-table-size", "**SHORTTUPLELIST**\ns 2 [(0,1)]"),
        ("short-table-pair", "**SHORTTUPLELIST**\ns 1 [(0 1)]"),
        ("two-objectives", "BOOL b\n**SEARCH**\nMINIMISING b\nMAXIMISING b"),
        ("lonely-valorder", "**SEARCH**\nVALORDER [a]"),
        ("bad-direction", "BOOL b\n**SEARCH**\nVARORDER [b]\nVALORDER [up]"),
        ("unknown-heuristic", "BOOL b\n**SEARCH**\nVARORDER sdf [b]"),
        ("lower-case-print", "BOOL b\n**SEARCH**\nPRINT all"),
    ] {
        snapshot("errors", name, &error(&text(variables, "")));
    }
}

#[test]
fn each_mistake_in_a_constraint() {
    let variables = "BOOL flag\nDISCRETE total {0..9}\nDISCRETE m[2,3] {0..9}\n**TUPLELIST** pairs 1 2 0 1\n**SHORTTUPLELIST** rows 1 [(0,1),(0,2),(2,0)]";
    let long_line = format!("sumleq([{}totl,{}], 3)", "total,".repeat(100_000), "total,".repeat(100_000));
    for (name, constraints) in [
        ("unknown-constraint", "alldif(m)"),
        ("unknown-variable", "eq(totl, 1)"),
        ("unknown-table", "table([flag,total], pair)"),
        ("argument-count", "sumleq(m)"),
        ("argument-kind", "sumleq(total, 3)"),
        ("matrix-as-operand", "eq(m, 1)"),
        ("variable-as-constant", "ineq(total, 1, total)"),
        ("variable-in-constants", "w-inset(total, [1,flag])"),
        ("index-range", "eq(m[1,3], 1)"),
        ("index-count", "eq(m[1], 1)"),
        ("index-on-scalar", "eq(total[0], 1)"),
        ("index-syntax", "eq(m[1,], 1)"),
        ("second-index", "eq(m[1][2], 1)"),
        ("negated-integer", "eq(!total, 1)"),
        ("flag-domain", "reify(true(), total)"),
        ("unequal-lengths", "lexleq(m[0,_], m[_,0])"),
        ("not-square", "alldiffmatrix(m, 1)"),
        ("table-arity", "table(m, pairs)"),
        ("ragged-tuples", "table([flag,total], {<0,1>,<2>})"),
        ("short-row-position", "shortctuplestr2([flag,total], rows)"),
        ("short-row-repeat", "haggisgac(m, rows)"),
        ("range-length", "w-inrange(total, [1,2,3])"),
        ("block-size", "frameupdate(m, m, [], [], 4)"),
        ("nested-list", "alldiff([[flag],[total]])"),
        ("leading-comma", "sumleq([,flag], 1)"),
        ("missing-bracket", "eq(flag, 1\neq(total, 2)"),
        ("bare-name", "flag"),
        ("several-errors", "eq(flog, 1)\neq(flag 1)\ntrue()\nEQ(flag, 1)"),
        ("long-line", &long_line),
    ] {
        snapshot("errors", name, &error(&text(variables, constraints)));
    }
}

fn nested(depth: usize) -> String {
    let opening: String =
        (0..depth).map(|level| ["watched-or({eq(x,0),", "reify(", "watched-and({"][level % 3]).collect();
    let closing: String = (0..depth).rev().map(|level| ["})", ",b)", ",true()})"][level % 3]).collect();
    text("DISCRETE x {0..2} BOOL b", &format!("{opening}sumleq([x,b],2){closing}"))
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    let report =
        minion2smt::check(&Model::parse(&nested(256)).unwrap(), &minion2smt::CheckOptions::default())
            .unwrap();
    assert_eq!(report.verdict, minion2smt::Verdict::Agree);
    for too_deep in [nested(257), nested(100_000), text("", &format!("alldiff({}", "[".repeat(1_000_000)))] {
        assert!(error(&too_deep).contains("more than 256 levels"));
    }
}

#[test]
fn growth_by_flattening_or_encoding_is_refused_before_it_happens() {
    snapshot("errors", "too-flat", &error(&text("BOOL m[10000000]", &"sumleq(m,1)\n".repeat(1000))));
    snapshot("errors", "too-expanded", &error(&text("DISCRETE m[9000] {0..99999}", "nvalueleq(m,5)")));
}

#[test]
fn a_table_that_is_defined_once_is_not_counted_for_each_use() {
    let rows: String = (0..20_000).map(|row| format!("{} {} ", row / 200, row % 200)).collect();
    let uses: String = (0..20_000).map(|index| format!("table([v[{index}],v[{}]],t)\n", index + 1)).collect();
    let model = text(&format!("DISCRETE v[20001] {{0..199}} **TUPLELIST** t 20000 2 {rows}"), &uses);
    common::run_on(model.clone(), &["compile", "-", "--encoding", "int"]).exits(0);
    common::run_on(model, &["compile", "-", "--encoding", "int", "--without", "share"]).exits(2);
}

#[test]
fn a_call_with_countless_lists_is_refused() {
    let message = error(&text("BOOL a", &format!("eq({}a)", "[a],".repeat(200_000))));
    assert!(message.contains("200001"), "{message}");
}

#[test]
fn sizes_that_hold_nothing_cost_nothing() {
    let variables = "BOOL m[9000000000000000000,0]\nBOOL n[0,9000000000000000000]\n**TUPLELIST** t 9000000000000000000 0\nu 0 9000000000000000000";
    let model = text(variables, "table(m,t) negativetable(n,u) alldiff(m[7,_])\n**SEARCH** PRINT [m,n]");
    assert_eq!(common::run_on(model, &["solve", "-", "--all", "--json"]).exits(0).json()["count"], 1);
}

#[test]
fn cut_and_mutated_fixtures_never_panic() {
    let mut random = fastrand::Rng::with_seed(3);
    let pieces = [
        "[",
        "]",
        "(",
        ")",
        "{",
        "}",
        ",",
        "!",
        "_",
        "-",
        "0",
        "-9223372036854775808",
        "99999",
        "#",
        "\n",
        "**",
        "<",
        ">",
        "é",
        "\0",
    ];
    let mut accepted = 0;
    let mut refused = 0;
    for original in fixtures().iter().map(|path| std::fs::read(path).unwrap()) {
        for _ in 0..600 {
            let mut bytes = original.clone();
            for _ in 0..random.usize(1..3) {
                let start = random.usize(..=bytes.len());
                let end = bytes.len().min(start + [0, 1, 1, 5, 40, 9999][random.usize(..6)]);
                bytes.splice(
                    start..end,
                    pieces[random.usize(..pieces.len())].bytes().filter(|_| random.u8(..4) > 0),
                );
            }
            match Model::from_reader("mutant", &bytes[..]) {
                Ok(model) => {
                    let mut options = CompileOptions::default();
                    options.encoding = [Encoding::Int, Encoding::Bv, Encoding::Array][random.usize(..3)];
                    accepted += usize::from(compile(&model, &options).is_ok());
                }
                Err(error) => refused += usize::from(error.to_string().contains("mutant")),
            }
        }
    }
    assert!(accepted > 500 && refused > 2000, "{accepted} accepted, {refused} refused");
}
