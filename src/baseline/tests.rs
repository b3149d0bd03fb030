//! What a baseline excuses, and its file.

use super::*;

fn shown(trouble: Trouble, needs: &[&str]) -> ShownSymptom {
    let needs = needs.iter().map(|&need| need.to_owned()).collect();
    let text = "MINION 3\n**CONSTRAINTS**\ntrue() # \"\"\" \\\n**EOF**\n".to_owned();
    ShownSymptom {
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

fn baseline_of(shown_symptoms: &[ShownSymptom]) -> Baseline {
    let mut baseline = Baseline::default();
    for shown in shown_symptoms {
        baseline.insert(shown);
    }
    baseline
}

#[test]
fn a_known_fault_excuses_only_its_own_kind() {
    let baseline = baseline_of(&[
        shown(Trouble::Wrong, &["gccweak"]),
        shown(Trouble::Wrong, &["frameupdate", "nested"]),
        shown(Trouble::Wrong, &["eq", "-preprocess SAC"]),
    ]);
    let excuses = |trouble, needs: &[&str]| baseline.covering(&shown(trouble, needs).symptom).is_some();
    assert!(excuses(Trouble::Wrong, &["gccweak", "nested", "eq"]));
    assert!(!excuses(Trouble::Wrong, &["gcc"]));
    assert!(!excuses(Trouble::Crash, &["gccweak"]));
    assert!(!excuses(Trouble::Wrong, &["frameupdate"]));
    assert!(!excuses(Trouble::Wrong, &["eq"]));
}

#[test]
fn what_was_not_shrunk_is_known_for_its_file_alone() {
    let slow = ShownSymptom { example: None, ..shown(Trouble::Timeout, &["large"]) };
    let baseline = baseline_of(std::slice::from_ref(&slow));
    assert!(baseline.covering(&slow.symptom).is_some());
    assert!(baseline.covering(&Symptom { file: Some("other.minion".to_owned()), ..slow.symptom }).is_none());
}

#[test]
fn the_order_of_insertion_does_not_show() {
    let wide = shown(Trouble::Wrong, &["pow"]);
    let narrow = shown(Trouble::Wrong, &["pow", "nested"]);
    assert_eq!(baseline_of(&[wide.clone(), narrow.clone()]), baseline_of(&[narrow, wide]));
}

#[test]
fn a_file_is_read_as_it_was_written_and_a_cut_one_excuses_no_more() {
    let by_file = ShownSymptom { example: None, ..shown(Trouble::Timeout, &[]) };
    let baseline = baseline_of(&[shown(Trouble::Wrong, &["pow", "nested"]), by_file]);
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
        ("format = 3\nother = 1".to_owned(), "it has format 3"),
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

#[test]
fn an_entry_of_format_1_is_narrowed_by_its_example() {
    let baseline = Baseline::load("fixtures/baselines/format-1.toml".as_ref()).unwrap();
    let excuses = |trouble, needs: &[&str], says: Option<&str>| {
        let symptom = Symptom { says: says.map(str::to_owned), ..shown(trouble, needs).symptom };
        baseline.covering(&symptom).is_some()
    };
    assert!(excuses(Trouble::Wrong, &["objective", "varorder", "auxiliary-objective"], None));
    assert!(!excuses(Trouble::Wrong, &["objective", "varorder"], None));
    let says =
        Some("Minion refused the model An error occurred while solving your instance GCC Repeated values");
    assert!(excuses(Trouble::Refusal, &["gcc", "repeated-value"], says));
    assert!(!excuses(Trouble::Refusal, &["gcc"], says));
    assert_eq!(Baseline::parse(&baseline.to_text()), Ok(baseline));
}

/// Of 200 models with `pow`, so many were answered, and so many wrongly.
fn run_counts(answered: u64, wrong: u64) -> RunCounts {
    let symptom = shown(Trouble::Wrong, &["pow"]).symptom;
    let mut run_counts = RunCounts::default();
    for number in 0..200 {
        run_counts.count_model(&symptom.needs);
        run_counts.count_answer("minion", &["pow"].into(), number < answered);
        if number < wrong {
            run_counts.count_symptom(&symptom);
        }
    }
    run_counts
}

#[test]
fn a_rare_fault_excuses_no_common_one_and_answers_may_not_cease() {
    let mut saved = baseline_of(&[shown(Trouble::Wrong, &["pow"])]);
    run_counts(150, 4).record_in(&mut saved);
    let baseline = Baseline::parse(&saved.to_text()).unwrap();
    let words = |run_counts: RunCounts| -> Vec<String> {
        run_counts.regressions_from(&baseline).into_iter().map(|regression| regression.words).collect()
    };
    assert_eq!(words(run_counts(130, 12)), [""; 0]);
    assert!(words(run_counts(150, 60))[0].ends_with("in 60 of 200 models against 4 of 200 models"));
    assert!(words(run_counts(0, 0))[0].starts_with("minion no longer answers pow"));
}
