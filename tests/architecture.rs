//! The source is laid out as docs/architecture.md and CONTRIBUTING.md say.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use common::files_in;

/// Each file that is not all tests, without its own tests.
fn product_code(folder: &str) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    for path in files_in(folder, "rs") {
        if !path.iter().any(|name| name == "tests" || name == "tests.rs" || name == "testing.rs") {
            let code = read_to_string(&path).unwrap();
            files.push((path, code.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()));
        }
    }
    files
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
        ("job", &["syntax", "model", "certificate", "native", "engine", "check"]),
        ("baseline", &["syntax", "model"]),
        ("fuzz", &["model", "certificate", "native", "engine", "check", "baseline"]),
        ("report", &["engine", "check", "baseline"]),
    ];
    for (layer, allowed) in may_use {
        for (path, code) in product_code(&format!("src/{layer}")) {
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

fn module_of(file: &Path) -> Vec<String> {
    let names = file.with_extension("");
    let names = names.iter().skip(1).map(|name| name.to_str().unwrap().to_owned());
    names.filter(|name| name != "mod" && name != "lib").collect()
}

/// Each path in a line of code that starts with `crate` or `super`, up to any braces.
fn paths_in(line: &str) -> impl Iterator<Item = &str> {
    let code = line.split("//").next().unwrap();
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"))
}

/// The same path from the root of the crate.
fn resolved(module: &[String], written: &str) -> Vec<String> {
    let mut path = module.to_vec();
    for name in written.split("::") {
        match name {
            "crate" => path.clear(),
            "super" => path.truncate(path.len() - 1),
            _ => path.push(name.to_owned()),
        }
    }
    path
}

#[test]
fn the_files_and_subfolders_of_a_folder_import_each_other_in_no_circle() {
    // An import counts where the two paths part.
    let mut left: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (file, code) in product_code("src") {
        let module = module_of(&file);
        for imported in code.lines().flat_map(paths_in).map(|written| resolved(&module, written)) {
            if let Some(fork) = module.iter().zip(&imported).position(|(own, other)| own != other) {
                left.entry(module[..=fork].join("/")).or_default().insert(imported[..=fork].join("/"));
            }
        }
    }
    assert!(left["native/search"].contains("native/propagate"));
    // Whatever imports nothing that is left can go. Only circles stay.
    while let Some((leaf, _)) = left.iter().find(|(_, used)| used.iter().all(|used| !left.contains_key(used)))
    {
        let leaf = leaf.clone();
        left.remove(&leaf);
    }
    assert_eq!(left, BTreeMap::new());
}

#[test]
fn no_two_types_that_leave_their_files_share_a_name() {
    let mut homes = BTreeMap::new();
    for (file, code) in product_code("src") {
        for line in code.lines() {
            let words: Vec<&str> = line.split(|c: char| !c.is_alphanumeric()).collect();
            if let ["pub", "struct" | "enum" | "trait" | "type", name, ..] = words[..] {
                let earlier = homes.insert(name.to_owned(), file.clone());
                assert!(earlier.is_none_or(|earlier| earlier == file), "{name} in {}", file.display());
            }
        }
    }
    assert!(homes.contains_key("Model"));
}

#[test]
fn tests_stand_in_a_module_of_their_own() {
    for (file, code) in product_code("src") {
        assert!(!code.contains("#[test]"), "{}", file.display());
    }
}
