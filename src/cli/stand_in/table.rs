//! `-tableout` and `-jsontableout`: one line of statistics, with Minion's columns in Minion's order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};

use crate::model::text::joined;

pub const VERSION: &str = concat!("Minion Version 2.1 as spoken by minion2smt ", env!("CARGO_PKG_VERSION"));

/// Values by title.
pub type Columns = BTreeMap<&'static str, String>;

/// Appends the line, after the titles if the file is empty and no JSON.
pub fn append(mut file: &File, columns: &Columns, as_json: bool) -> io::Result<()> {
    // Unlike the map's, Minion's order takes no account of case.
    let mut columns: Vec<(&&str, &String)> = columns.iter().collect();
    columns.sort_by_key(|(title, _)| title.to_lowercase());
    if as_json {
        let pair = |(title, value): &(&&str, &String)| {
            format!("\"{title}\" : {}", serde_json::Value::from(value.as_str()))
        };
        return writeln!(file, "{{{} }}", joined(columns.iter().map(pair), " , "));
    }
    // Savile Row splits the line at blanks, whatever quotes there are.
    let cell = |value: &str| {
        let word = value.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
        format!("{} ", if word.is_empty() { "_" } else { &word })
    };
    let (titles, values): (String, String) =
        columns.iter().map(|(title, value)| (format!("\"{title}\" "), cell(value))).unzip();
    let heading = if file.metadata()?.len() == 0 { format!("#{titles}\n") } else { String::new() };
    file.write_all(format!("{heading}{values}\n").as_bytes())
}

/// What this process has used.
#[derive(Default)]
pub struct Usage {
    pub system_seconds: f64,
    pub peak_kilobytes: u64,
}

impl Usage {
    #[cfg(unix)]
    pub fn now() -> Self {
        // SAFETY: `rusage` is plain data, and the call only writes it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
            usage
        };
        Self {
            system_seconds: usage.ru_stime.tv_sec as f64 + usage.ru_stime.tv_usec as f64 / 1e6,
            // Apple's systems count bytes.
            peak_kilobytes: usage.ru_maxrss as u64 / if cfg!(target_vendor = "apple") { 1024 } else { 1 },
        }
    }

    #[cfg(not(unix))]
    pub fn now() -> Self {
        Self::default()
    }
}
