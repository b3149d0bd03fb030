//! How much of the effort the plain search deserves, judged by how soon it will reach the end of its tree.
//!
//! The forecast takes its pace over at least the latter half of its effort. So a search that left its first
//! branches at once, and has been stuck since, does not look half done.

/// Pairs of the most effort that is left, in multiples of what has been spent, and the share that this earns.
const SHARES: [(f64, f64); 3] = [(10.0, GREATEST_SHARE), (100.0, 2.0), (2000.0, 0.7)];
pub const GREATEST_SHARE: f64 = 8.0;
/// The share of a search that will not finish. It may still come upon a solution.
const LEAST_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Default)]
struct Sighting {
    effort: u64,
    progress: f64,
}

/// Invariant: `earlier` had at most half the effort of `later`.
#[derive(Default)]
pub struct Outlook {
    earlier: Sighting,
    later: Sighting,
}

impl Outlook {
    /// The plain search's effort for each unit of the learner's, now that it has searched `progress` of its tree.
    pub fn share(&mut self, effort: u64, progress: f64) -> f64 {
        if effort >= 2 * self.later.effort {
            self.earlier = std::mem::replace(&mut self.later, Sighting { effort, progress });
        }
        debug_assert!(2 * self.earlier.effort <= self.later.effort);
        let pace = (progress - self.earlier.progress) / (effort - self.earlier.effort) as f64;
        let earned = SHARES.iter().find(|&&(most_left, _)| 1.0 - progress < most_left * effort as f64 * pace);
        earned.map_or(LEAST_SHARE, |&(_, share)| share)
    }
}

#[test]
fn a_search_that_stalls_loses_its_share() {
    let mut outlook = Outlook::default();
    assert_eq!(outlook.share(100, 0.5), SHARES[0].1);
    assert_eq!(outlook.share(150, 0.5), SHARES[0].1);
    assert_eq!(outlook.share(200, 0.5), LEAST_SHARE);
    assert_eq!(outlook.share(300, 0.51), SHARES[1].1);
}
