//! The manual tells the truth: its examples run, and the imports flow as the architecture page draws them.

mod common;

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(folder).into_iter().map(|entry| entry.unwrap().into_path());
    all.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [files_in("docs", "md"), vec!["README.md".into(), "CONTRIBUTING.md".into(), "CHANGELOG.md".into()]]
        .concat()
}

/// In a `console` block, each `$` line is a command, and the lines after it are what it prints.
#[cfg(unix)]
#[test]
fn every_console_example_prints_what_it_shows() {
    let path = format!(
        "{}:{}",
        Path::new(common::BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut examples = 0;
    for page in pages().iter().map(|page| read_to_string(page).unwrap()) {
        let blocks = page.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
        for example in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
            let ran = common::finish(
                assert_cmd::Command::new("sh")
                    .args(["-c", &format!("exec 2>&1; {command}")])
                    .env("PATH", &path),
            );
            assert_eq!(ran.out.trim_end(), shown.trim_end(), "{command}");
            examples += 1;
        }
    }
    assert!(examples >= 8);
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    for page in pages() {
        let content = read_to_string(&page).unwrap();
        let prose = content.split('`').step_by(2).collect::<String>();
        for target in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.starts_with("http"))
        {
            assert!(page.parent().unwrap().join(target).exists(), "{} links to {target}", page.display());
        }
    }
}

#[test]
fn imports_point_only_backwards() {
    let may_use: [(&str, &[&str]); 14] = [
        ("syntax", &[]),
        ("model", &["syntax"]),
        ("smt", &["syntax", "model"]),
        ("certificate", &["model"]),
        ("native", &["model", "certificate"]),
        ("cnf", &["model", "smt"]),
        ("engine", &["syntax", "model", "certificate", "smt", "native", "cnf"]),
        ("answer", &["syntax", "model", "certificate", "smt", "native", "cnf", "engine"]),
        ("proof", &["syntax", "model", "smt", "cnf", "engine", "answer"]),
        ("check", &["model", "smt", "native", "engine"]),
        ("job", &["model", "native", "engine", "check"]),
        ("baseline", &["syntax", "model"]),
        ("fuzz", &["model", "certificate", "native", "engine", "check", "baseline"]),
        ("report", &["engine", "check", "baseline"]),
    ];
    for (layer, allowed) in may_use {
        let is_test = |path: &PathBuf| {
            path.iter().any(|name| name == "tests" || name == "tests.rs") || path.ends_with("theorems.rs")
        };
        for path in files_in(&format!("src/{layer}"), "rs").into_iter().filter(|path| !is_test(path)) {
            let code = read_to_string(&path).unwrap();
            let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code = code.split("#[cfg(test)]\nproptest::").next().unwrap();
            for other in may_use.iter().map(|&(name, _)| name).chain(["cli"]) {
                let uses = code.contains(&format!("crate::{other}::"));
                assert!(
                    !uses || other == layer || allowed.contains(&other),
                    "{} uses {other}",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn the_files_of_a_folder_import_each_other_in_no_circle() {
    let siblings_used_by = |path: &Path| -> Vec<PathBuf> {
        let code = read_to_string(path).unwrap();
        let names =
            code.lines().filter_map(|line| Some(line.strip_prefix("use super::")?.split_once("::")?.0));
        names.map(|name| path.with_file_name(format!("{name}.rs"))).collect()
    };
    let mut left = files_in("src", "rs");
    left.retain(|path| !path.ends_with("mod.rs"));
    // Whatever imports nothing that is left can go. Only circles stay.
    while let Some(place) =
        left.iter().position(|path| siblings_used_by(path).iter().all(|used| !left.contains(used)))
    {
        left.swap_remove(place);
    }
    assert_eq!(left, [] as [PathBuf; 0]);
}
