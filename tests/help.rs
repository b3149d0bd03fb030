//! What a newcomer meets first.

mod common;

use common::run;

#[test]
fn a_model_without_a_command_points_to_the_two_usual_ones() {
    for model in ["fixtures/farmer.minion", "missing.minion"] {
        let error = run(&[model]).exits(2).err;
        assert!(
            ["compile", "solve"].iter().all(|command| error.contains(&format!("{command} {model}"))),
            "{error}"
        );
    }
}

#[test]
fn the_commands_are_grouped_by_their_job() {
    common::snapshot("commands", "help", &run(&["--help"]).exits(0).out);
}

#[test]
fn fuzz_shows_no_flag_that_means_nothing_to_it() {
    let help = run(&["fuzz", "--help"]).exits(0).out;
    assert!(
        help.contains("--review")
            && ["--get-values", "--info", "--tuning"].iter().all(|flag| !help.contains(flag))
    );
}
