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
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let is_there =
                target.exists() && (anchor.is_empty() || anchors_of(&target).iter().any(|own| own == anchor));
            assert!(is_there, "{} links to {link}", page.display());
        }
    }
}

/// As GitHub makes them from the headings.
fn anchors_of(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let content = read_to_string(page).unwrap();
    content
        .lines()
        .filter(|line| line.starts_with('#'))
        .map(|line| anchor(line.trim_start_matches('#')))
        .collect()
}
