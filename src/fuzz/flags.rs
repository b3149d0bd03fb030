//! Minion's flags, as a part of a test.

use fastrand::Rng;

/// Those that must not change the set of solutions, each with its values.
const CHOICES: [(&str, &[&str]); 6] = [
    ("-preprocess", &["GAC", "SACBounds", "SAC", "SSACBounds", "SSAC"]),
    ("-prop-node", &["SACBounds", "SAC", "SSACBounds", "SSAC"]),
    ("-varorder", &["static", "sdf", "srf", "ldf", "random", "conflict", "wdeg", "domoverwdeg"]),
    ("-valorder", &["ascend", "descend", "random"]),
    ("-map-long-short", &["keeplong", "eager", "lazy"]),
    ("-randomiseorder", &[]),
];

/// Each flag is there one time in three. Probing pairs of values is too slow for all but `is_small` models.
pub fn random_flags(random: &mut Rng, is_small: bool) -> Vec<Vec<String>> {
    let mut flags = Vec::new();
    for (flag, values) in CHOICES {
        let value = random.choice(values).copied();
        let is_too_slow =
            !is_small && (flag == "-prop-node" || value.is_some_and(|value| value.starts_with("SSAC")));
        if random.u8(..3) == 0 && !is_too_slow {
            flags.push([flag].into_iter().chain(value).map(str::to_owned).collect());
        }
    }
    flags
}

/// Each flag with the values that follow it.
pub fn grouped(words: &[String]) -> Vec<Vec<String>> {
    let is_flag = |word: &str| {
        word.strip_prefix('-').is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    words.chunk_by(|_, next| !is_flag(next)).map(<[String]>::to_vec).collect()
}
