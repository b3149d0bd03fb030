//! The manual tells the truth: its examples run, and its links lead somewhere.

mod common;

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use common::files_in;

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
