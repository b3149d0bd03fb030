//! `split`, `work` and `merge`. The tests that need Slurm or GNU parallel run with `-- --ignored`.
#![cfg(unix)]

mod common;

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use common::{BINARY, Ran, finish, run, run_on, script, text};
use serde_json::{Value, json};
use tempfile::TempDir;

/// A job, in a folder whose name a shell would take apart.
struct Job {
    parent: TempDir,
    path: String,
    printed: String,
}

impl Job {
    fn split(model: &str, parts: usize, flags: &[&str]) -> Self {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("it's a {} $job").to_str().unwrap().to_owned();
        let count = parts.to_string();
        let printed =
            run_on(model, &[&["split", "-", "--parts", &count, "--out-dir", &path], flags].concat())
                .exits(0)
                .out;
        Self { parent, path, printed }
    }

    fn work(&self, part: usize) -> Ran {
        run(&["work", &self.path, &part.to_string()])
    }

    fn merge(&self) -> Ran {
        run(&["merge", &self.path, "--json"])
    }

    /// What `merge --certificate` prints, and where the certificate goes.
    fn certify(&self) -> (Ran, String) {
        let path = self.parent.path().join("certificate").to_str().unwrap().to_owned();
        (run(&["merge", &self.path, "--json", "--certificate", &path]), path)
    }

    fn file(&self, name: &str) -> PathBuf {
        Path::new(&self.path).join(name)
    }

    fn record(&self, part: usize) -> PathBuf {
        std::fs::read_dir(self.file(&format!("results/{part}"))).unwrap().next().unwrap().unwrap().path()
    }

    /// Runs the line of `report` that starts with `program`, as it was printed.
    fn run_printed(&self, report: &str, program: &str) {
        let line = report.lines().find(|line| line.trim().starts_with(program)).unwrap();
        finish(
            assert_cmd::Command::new("sh")
                .args(["-c", line])
                .current_dir(&self.parent)
                .env("SBATCH_WAIT", "1"),
        )
        .exits(0);
    }
}

fn orders(length: usize) -> String {
    text(
        &format!("DISCRETE p[{length}] {{1..{length}}}"),
        "alldiff(p) ineq(p[0],p[1],0) **SEARCH** VARORDER [p]",
    )
}

fn sorted_solutions(answer: &Value) -> Vec<String> {
    let mut solutions: Vec<String> =
        answer["solutions"].as_array().unwrap().iter().map(Value::to_string).collect();
    solutions.sort();
    solutions
}

#[test]
fn every_task_merges_to_what_solve_gives() {
    let fixture = |name: &str| read_to_string(format!("fixtures/{name}.minion")).unwrap();
    let tasks: [(String, &[&str]); 6] = [
        (orders(6), &["--count"]),
        (orders(6), &["--all"]),
        (fixture("farmer"), &[]),
        (fixture("golomb-5-too-short"), &[]),
        (fixture("golomb-6-shortest"), &[]),
        (text("BOOL b", "false()"), &["--count"]),
    ];
    for ((model, task), check) in tasks.iter().flat_map(|task| [(task, &[][..]), (task, &["--check"])]) {
        let job = Job::split(model, 3, &[task, check].concat());
        assert_eq!(job.merge().exits(3).json()["status"], "unknown");
        for part in 1..=3 {
            job.work(part).exits(0);
        }
        let merged = job.merge().exits(0).json();
        let solved = run_on(model.clone(), &[&["solve", "-", "--json"], *task].concat()).exits(0).json();
        for key in ["status", "count", "complete", "objective"] {
            assert_eq!(merged[key], solved[key], "{key} {check:?}\n{model}");
        }
        assert!(solved["objective"].is_array() || sorted_solutions(&merged) == sorted_solutions(&solved));
    }
}

#[test]
fn every_task_is_certified_for_the_original_model() {
    let fixture = |name: &str| read_to_string(format!("fixtures/{name}.minion")).unwrap();
    let tasks: [(String, &[&str], Value); 7] = [
        (orders(6), &["--count"], json!("count")),
        (text("BOOL b[90]", "sumleq(b,3)"), &["--count"], json!("count")),
        (orders(5), &["--all"], json!("complete")),
        (fixture("farmer"), &[], Value::Null),
        (fixture("golomb-5-too-short"), &[], json!("unsat")),
        (fixture("golomb-6-shortest"), &[], json!("optimal")),
        (text("BOOL b", "false()"), &["--count"], json!("unsat")),
    ];
    for (model, task, proved) in tasks {
        let job = Job::split(&model, 3, &[task, &["--certify"]].concat());
        for part in 1..=3 {
            job.work(part).exits(0);
        }
        let (merged, path) = job.certify();
        let merged = merged.exits(0).json();
        let checked = run_on(model.as_str(), &["verify", "-", &path, "--json"]).exits(0).json();
        assert_eq!((&checked["proved"], &checked["count"]), (&proved, &merged["count"]), "{model}");
        assert_eq!(sorted_solutions(&checked), sorted_solutions(&merged));
        assert_eq!(
            merged["count"],
            run_on(model, &[&["solve", "-", "--json"], task].concat()).json()["count"]
        );
    }
}

#[test]
fn a_missing_damaged_or_false_piece_is_named_and_done_again() {
    use sha2::Digest;
    let job = Job::split(&orders(6), 1, &["--count", "--certify"]);
    assert!(job.printed.contains("includes the proofs"), "{}", job.printed);
    job.work(1).exits(0);
    let [path, other] = [2, 3].map(|cube| job.file(&format!("proofs/1/cube-{cube}.txt")));
    let whole = read_to_string(&path).unwrap();
    let id =
        serde_json::from_str::<Value>(&read_to_string(job.file("job.json")).unwrap()).unwrap()["id"].clone();
    let lie = "cube\nconclude unsat\n";
    let digest = sha2::Sha256::digest(format!("{} 2\n{lie}", id.as_str().unwrap()));
    let sealed = digest.iter().fold(format!("{lie}end "), |text, byte| text + &format!("{byte:02x}")) + "\n";
    for (text, words) in [
        (None, "is missing"),
        (Some(whole[..whole.len() / 2].to_owned()), "damaged"),
        (Some(read_to_string(other).unwrap()), "another cube"),
        (Some(sealed), "is false"),
    ] {
        text.map_or_else(|| std::fs::remove_file(&path), |text| std::fs::write(&path, text)).unwrap();
        let (ran, certificate) = job.certify();
        let ran = ran.exits(3);
        assert!(ran.err.contains("cube-2.txt") && ran.err.contains(words), "{}", ran.err);
        assert!(ran.json()["missing"] == json!([1]) && !Path::new(&certificate).exists());
        if words == "is false" {
            std::fs::remove_file(&path).unwrap();
        }
        job.work(1).exits(0);
        assert_eq!(job.certify().0.exits(0).json()["count"], 360);
        std::fs::remove_file(certificate).unwrap();
    }
    let own = job.file("cubes.txt");
    assert!(
        run(&["merge", &job.path, "--certificate", own.to_str().unwrap()]).exits(2).err.contains("own files")
    );
    assert!(Job::split(&orders(3), 1, &[]).certify().0.exits(2).err.contains("--certify"));
}

#[test]
fn a_partial_job_is_never_complete_and_names_the_rest() {
    let job = Job::split(&text("DISCRETE p[7] {1..6}", &common::pigeons(7, |pair| pair)), 5, &[]);
    job.work(2).exits(0);
    let ran = job.merge().exits(3);
    assert_eq!((&ran.json()["status"], &ran.json()["missing"]), (&json!("unknown"), &json!([1, 3, 4, 5])));
    assert!(ran.err.contains("1 of 5 parts") && ran.err.contains("--array=1,3-5 "), "{}", ran.err);
    assert!(job.work(6).exits(2).err.contains("1 to 5"));
    assert!(
        run_on(orders(3), &["split", "-", "--parts", "2", "--out-dir", &job.path])
            .exits(2)
            .err
            .contains("not empty")
    );
}

#[test]
fn workers_may_be_killed_and_repeated_at_random() {
    let model = orders(8);
    let expected = sorted_solutions(&run_on(model.clone(), &["solve", "-", "--all", "--json"]).json());
    for seed in 0..4 {
        let job = Job::split(&model, 4, &["--all"]);
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..8 {
            let part = random.usize(1..=4).to_string();
            let twice = [(); 2].map(|()| common::start(BINARY, &["work", &job.path, &part]));
            for mut worker in twice {
                std::thread::sleep(std::time::Duration::from_millis(random.u64(..40)));
                common::signal(&worker, ["KILL", "TERM", "0"][random.usize(..3)]);
                assert!(matches!(worker.wait().unwrap().code(), None | Some(0 | 3)));
            }
            let mut so_far = sorted_solutions(&job.merge().json());
            so_far.dedup();
            assert_eq!(json!(so_far.len()), job.merge().json()["count"]);
        }
        for part in 1..=4 {
            job.work(part).exits(0);
        }
        assert_eq!(sorted_solutions(&job.merge().exits(0).json()), expected, "{seed}");
    }
}

#[test]
fn a_run_whose_output_does_not_fit_can_be_repeated() {
    let job = Job::split(&orders(8), 1, &["--all"]);
    let cramped = ["-c", "ulimit -f 20; exec \"$0\" work \"$1\" 1", BINARY, &job.path];
    assert!(finish(assert_cmd::Command::new("sh").args(cramped)).code > 1);
    job.merge().exits(3);
    job.work(1).exits(0);
    assert_eq!(job.merge().exits(0).json()["count"], 20_160);
}

#[test]
fn a_damaged_or_foreign_record_is_named_and_not_counted() {
    let job = Job::split(&orders(6), 2, &["--count"]);
    let other = Job::split(&orders(5), 2, &["--count"]);
    for (job, part) in [(&job, 1), (&job, 2), (&other, 2)] {
        job.work(part).exits(0);
    }
    let path = job.record(2);
    let whole = read_to_string(job.record(2)).unwrap();
    let foreign = read_to_string(other.record(2)).unwrap();
    for (content, words) in [
        (&whole[..whole.len() / 2], "passed over"),
        (&whole.replacen("cube ", "cube 0", 1), "digest"),
        (&foreign, "another"),
    ] {
        std::fs::write(&path, content).unwrap();
        let ran = job.merge().exits(3);
        assert!(ran.err.contains(path.to_str().unwrap()) && ran.err.contains(words), "{}", ran.err);
        assert_eq!(ran.json()["missing"], json!([2]));
    }
    job.work(2).exits(0);
    assert_eq!(job.merge().exits(0).json()["count"], 360);
}

#[test]
fn a_job_that_has_changed_or_is_of_a_later_format_is_refused() {
    for (name, from, to, words) in [
        ("model.minion", "alldiff(p)", "true()", "has changed"),
        ("cubes.txt", "!=", "<=", "has changed"),
        ("job.json", "\"count\"", "\"all\"", "has changed"),
        ("job.json", "\"format\": 2", "\"format\": 3", "format version 3"),
    ] {
        let job = Job::split(&orders(5), 2, &["--count"]);
        std::fs::write(job.file(name), read_to_string(job.file(name)).unwrap().replacen(from, to, 1))
            .unwrap();
        for ran in [job.work(1), job.merge()] {
            assert!(ran.code == 2 && ran.err.contains(name) && ran.err.contains(words), "{}", ran.err);
        }
    }
}

fn stored_job(name: &str) -> Job {
    let parent = tempfile::tempdir().unwrap();
    let path = parent.path().join("job").to_str().unwrap().to_owned();
    finish(assert_cmd::Command::new("cp").args(["-R", &format!("fixtures/jobs/{name}"), &path])).exits(0);
    Job { parent, path, printed: String::new() }
}

#[test]
fn a_stored_job_of_format_2_can_be_finished_and_certified() {
    let job = stored_job("format-2");
    assert_eq!(job.certify().0.exits(3).json()["missing"], json!([2]));
    job.work(2).exits(0);
    let (merged, path) = job.certify();
    assert_eq!(merged.exits(0).json()["count"], 6);
    run(&["verify", "fixtures/jobs/format-2/model.minion", &path]).exits(0);
}

#[test]
fn a_stored_job_of_format_1_can_be_finished() {
    let job = stored_job("format-1");
    assert_eq!(job.merge().exits(3).json()["missing"], json!([2]));
    job.work(2).exits(0);
    let solved = run(&["solve", "fixtures/jobs/format-1/model.minion", "--all", "--json"]).json();
    assert_eq!(sorted_solutions(&job.merge().exits(0).json()), sorted_solutions(&solved));
}

#[test]
fn parts_see_each_others_solutions_but_do_not_need_to() {
    let job = Job::split(&common::hard_after_a_solution("VARORDER [p]"), 4, &[]);
    let workers =
        ["1", "2", "3", "4"].map(|part| common::start(BINARY, &["work", &job.path, part, "--jobs", "1"]));
    for mut worker in workers {
        assert_eq!(worker.wait().unwrap().code(), Some(0));
    }
    assert_eq!(job.merge().exits(0).json()["status"], "sat");

    let ruler = read_to_string("fixtures/golomb-6-shortest.minion").unwrap();
    let here = Job::split(&ruler, 2, &[]);
    let there = Job::split(&ruler, 2, &[]);
    here.work(1).exits(0);
    there.work(2).exits(0);
    std::fs::remove_dir_all(here.file("found")).unwrap();
    std::fs::rename(there.file("results/2"), here.file("results/2")).unwrap();
    assert_eq!(here.merge().exits(0).json()["objective"], json!([17]));
}

#[test]
fn a_checked_part_fails_where_z3_disagrees() {
    let job = Job::split(&orders(5), 1, &["--count", "--check"]);
    let denying = script(job.parent.path(), "denying", "z3 \"$@\" | sed -u 's/^sat$/unsat/'");
    assert!(run(&["work", &job.path, "1", "--z3", &denying]).exits(1).err.contains("z3 missed the solution"));
    job.merge().exits(3);
}

#[test]
fn a_part_takes_only_the_cores_that_slurm_has_given_it() {
    let job = Job::split(&orders(4), 1, &["--count"]);
    let ran = finish(common::command(&["work", &job.path, "1"]).env("SLURM_CPUS_PER_TASK", "1"));
    assert!(ran.exits(0).out.contains("up to 1 thread)"));
}

#[test]
fn a_part_heeds_the_memory_that_slurm_has_given_it() {
    let job = Job::split(&common::hard(), 1, &[]);
    let mut command = common::command(&["work", &job.path, "1", "--jobs", "1"]);
    let ran = finish(command.env("SLURM_MEM_PER_CPU", "4").env("SLURM_CPUS_ON_NODE", "2")).exits(3);
    assert!(!cfg!(target_os = "linux") || ran.err.contains("the limit is 3 MB"), "{}", ran.err);
}

#[test]
fn a_job_of_over_a_thousand_parts_is_run_in_strides() {
    let job = Job::split(&orders(7), 2001, &["--count"]);
    assert!(job.printed.contains("--array=1-1000 ") && job.printed.contains(BINARY), "{}", job.printed);
    assert_eq!(run(&["work", "--stride", "1000", &job.path, "1"]).exits(0).out.lines().count(), 3);
    assert!(job.merge().exits(3).err.contains("--array=2-1000 "));
}

#[test]
fn results_that_cannot_be_read_are_not_taken_for_none() {
    let job = Job::split(&orders(4), 1, &["--count", "--check"]);
    std::fs::write(job.file("results"), "").unwrap();
    assert!(job.merge().exits(2).err.contains("results: Not a directory"));
    std::fs::remove_file(job.file("results")).unwrap();
    std::fs::create_dir(job.file("results")).unwrap();
    std::os::unix::fs::symlink("gone", job.file("results/1")).unwrap();
    let ran = job.merge().exits(3);
    assert!(
        ran.err.contains("results/1 is passed over: No such file") && ran.err.contains(" ms of work"),
        "{}",
        ran.err
    );
    assert_eq!(ran.json()["checked"], true);
}

#[test]
fn a_listing_with_a_right_digest_but_a_wrong_or_repeated_solution_is_passed_over() {
    use sha2::Digest;
    let job = Job::split(&orders(7), 1, &["--all"]);
    job.work(1).exits(0);
    let path = job.record(1);
    let whole = read_to_string(&path).unwrap();
    let lines: Vec<&str> = whole.lines().collect();
    let second = (1..lines.len())
        .rfind(|&index| lines[index - 1..=index].iter().all(|line| line.starts_with("s ")))
        .unwrap();
    for (replacement, words) in
        [(lines[second - 1], "one solution twice"), ("s 1 1 1 1 1 1 1 ", "a wrong solution")]
    {
        let mut changed = lines[..lines.len() - 1].to_vec();
        changed[second] = replacement;
        let body = changed.join("\n") + "\n";
        let digest: String = sha2::Sha256::digest(&body).iter().map(|byte| format!("{byte:02x}")).collect();
        std::fs::write(&path, format!("{body}end {digest}\n")).unwrap();
        let ran = run(&["merge", &job.path]).exits(3);
        assert!(ran.err.contains(path.to_str().unwrap()) && ran.err.contains(words), "{}", ran.err);
        assert!(!ran.out.contains("p = "), "{}", ran.out);
    }
    job.work(1).exits(0);
    assert_eq!(job.merge().exits(0).json()["count"], 2520);
}

#[test]
#[ignore = "needs GNU parallel, and Slurm as from scripts/with-slurm"]
fn the_printed_lines_run_a_scattered_rest_beyond_slurms_last_index() {
    for program in ["sbatch", "parallel"] {
        let job = Job::split(&orders(7), 2001, &["--count"]);
        run(&["work", "--stride", "1", &job.path, "1"]).exits(0);
        for part in [7, 1500, 2001] {
            std::fs::remove_dir_all(job.file(&format!("results/{part}"))).unwrap();
        }
        job.run_printed(&job.merge().exits(3).err, program);
        assert_eq!(job.merge().exits(0).json()["count"], 2520);
    }
}

#[test]
#[ignore = "needs GNU parallel, and Slurm as from scripts/with-slurm"]
fn the_printed_lines_run_the_job_and_its_rest() {
    for program in ["sbatch", "parallel"] {
        let job = Job::split(&orders(7), 3, &["--count"]);
        job.run_printed(&job.printed, program);
        assert_eq!(job.merge().exits(0).json()["count"], 2520);
        std::fs::remove_dir_all(job.file("results/2")).unwrap();
        job.run_printed(&job.merge().exits(3).err, program);
        assert_eq!(job.merge().exits(0).json()["count"], 2520);
    }
}

#[test]
#[ignore = "needs GNU parallel, and Slurm as from scripts/with-slurm"]
fn a_certified_job_goes_through_slurm_with_a_part_killed() {
    let model = orders(8);
    let job = Job::split(&model, 3, &["--all", "--certify"]);
    let line = job.printed.lines().find(|line| line.trim().starts_with("sbatch")).unwrap();
    let shell =
        |line: &str| finish(assert_cmd::Command::new("sh").args(["-c", line]).current_dir(&job.parent));
    let submitted = shell(line).exits(0).out;
    let number = submitted.split_whitespace().last().unwrap();
    common::eventually(|| job.file("proofs/1").exists());
    shell(&format!("scancel --signal=KILL --full {number}_1"));
    shell("while [ -n \"$(squeue --noheader)\" ]; do sleep 0.1; done").exits(0);
    job.run_printed(&job.certify().0.exits(3).err, "sbatch");
    let (merged, path) = job.certify();
    assert_eq!(merged.exits(0).json()["count"], 20160);
    assert_eq!(
        run_on(model, &["verify", "-", &path]).exits(0).out,
        "proved: 20,160 solutions, and no more\n"
    );
}

#[test]
fn a_cube_that_outlasts_every_run_is_finished_all_the_same() {
    let model = orders(9);
    for flag in ["--count", "--all"] {
        let job = Job::split(&model, 1, &[flag]);
        assert!(job.printed.contains("forecast: "), "{}", job.printed);
        let mut has_checkpoint = false;
        let mut limit = 0.02;
        while run(&["work", &job.path, "1", "--jobs", "1", "--timeout", &limit.to_string()]).code == 3 {
            has_checkpoint |= job.file("progress/1").exists();
            limit *= 1.2;
        }
        assert!(has_checkpoint || flag == "--count");
        assert!(!job.file("progress").exists());
        assert_eq!(job.merge().exits(0).json()["count"], 181_440);
    }
}
