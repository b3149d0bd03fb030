//! What a baseline excuses, and its file.

use super::*;

fn complaint(trouble: Trouble, needs: &[&str]) -> Complaint {
    let needs = needs.iter().map(|&need| need.to_owned()).collect();
    let text = "MINION 3\n**CONSTRAINTS**\ntrue() # \"\"\" \\\n**EOF**\n".to_owned();
    Complaint {
        symptom: Symptom {
            engine: "minion".to_owned(),
            trouble,
            needs,
            says: None,
            file: Some("m.minion".to_owned()),
        },
        example: Some(Example { text, minion_flags: vec!["-check".to_owned()], tuning: 7 }),
    }
}

fn baseline_of(complaints: &[Complaint]) -> Baseline {
    let mut baseline = Baseline::default();
    for complaint in complaints {
        baseline.insert(complaint);
    }
    baseline
}

#[test]
fn a_known_fault_excuses_only_its_own_kind() {
    let baseline = baseline_of(&[
        complaint(Trouble::Wrong, &["gccweak"]),
        complaint(Trouble::Wrong, &["frameupdate", "nested"]),
        complaint(Trouble::Wrong, &["eq", "-preprocess SAC"]),
    ]);
    let excuses = |trouble, needs: &[&str]| baseline.covering(&complaint(trouble, needs).symptom).is_some();
    assert!(excuses(Trouble::Wrong, &["gccweak", "nested", "eq"]));
    assert!(!excuses(Trouble::Wrong, &["gcc"]));
    assert!(!excuses(Trouble::Crash, &["gccweak"]));
    assert!(!excuses(Trouble::Wrong, &["frameupdate"]));
    assert!(!excuses(Trouble::Wrong, &["eq"]));
}

#[test]
fn what_was_not_shrunk_is_known_for_its_file_alone() {
    let slow = Complaint { example: None, ..complaint(Trouble::Timeout, &["large"]) };
    let baseline = baseline_of(std::slice::from_ref(&slow));
    assert!(baseline.covering(&slow.symptom).is_some());
    assert!(baseline.covering(&Symptom { file: Some("other.minion".to_owned()), ..slow.symptom }).is_none());
}

#[test]
fn the_order_of_insertion_does_not_show() {
    let wide = complaint(Trouble::Wrong, &["pow"]);
    let narrow = complaint(Trouble::Wrong, &["pow", "nested"]);
    assert_eq!(baseline_of(&[wide.clone(), narrow.clone()]), baseline_of(&[narrow, wide]));
}

#[test]
fn a_file_is_read_as_it_was_written_and_a_cut_one_excuses_no_more() {
    let by_file = Complaint { example: None, ..complaint(Trouble::Timeout, &[]) };
    let baseline = baseline_of(&[complaint(Trouble::Wrong, &["pow", "nested"]), by_file]);
    let text = baseline.to_text();
    assert_eq!(Baseline::parse(&text).as_ref(), Ok(&baseline));
    for cut in (0..text.len()).filter_map(|length| Baseline::parse(&text[..length]).ok()) {
        assert!(cut.entries().iter().all(|entry| baseline.covering(&entry.symptom).is_some()));
    }
}

#[test]
fn damage_is_named_by_its_line() {
    let entry = "format = 1\n\n[[known]]\nengine = \"minion\"\n";
    for (text, cause) in [
        (String::new(), "line 1: missing field `format`"),
        ("format = 2\nother = 1".to_owned(), "it has format 2"),
        (format!("{entry}kind = \"rong\"\n"), "line 5: unknown variant `rong`"),
        (format!("{entry}kind = \"wrong\"\n"), "line 3: an entry has either"),
        (format!("{entry}kind = \"wrong\"\nneeds = [\"aldiff\"]"), "line 3: `aldiff` is no constraint"),
        (
            format!("{entry}kind = \"wrong\"\nneeds = []\nexample = \"MINION 3\""),
            "line 3: its example is no model",
        ),
    ] {
        let error = Baseline::parse(&text).unwrap_err();
        assert!(error.starts_with(cause), "{error}");
    }
}
