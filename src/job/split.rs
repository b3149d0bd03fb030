//! `split`: many more cubes than parts, dealt out so that the parts take about as long as each other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::path::Path;

use super::cubes::Dealt;
use super::folder::{Job, JobPlan, JobTask};
use super::forecast::{Forecast, forecast};
use crate::error::{Unfinished, at_path};
use crate::model::Model;
use crate::native::cut_into_cubes;
use crate::support::stop::Stop;
use crate::tuning::{CERTIFIED_CUBES_PER_PART, CUBES_PER_PART, MOST_CUBES};

/// Writes the job, and returns its number of cubes, and for a count or a listing a forecast. `folder` must be new
/// or empty. `show` hears what is being done.
pub fn split(
    model: &Model,
    folder: &Path,
    plan: JobPlan,
    stop: &Stop,
    show: &dyn Fn(String),
) -> Result<(usize, Option<Forecast>), Unfinished> {
    if std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(at_path(folder)(io::Error::other("it is not empty, and was left as it is")).into());
    }
    let parts = plan.parts;
    let wanted = (parts * if plan.certify { CERTIFIED_CUBES_PER_PART } else { CUBES_PER_PART })
        .min(MOST_CUBES.max(2 * parts));
    let cubes = cut_into_cubes(model, wanted, stop, &|count| show(format!("{count} of {wanted} cubes")))?;
    let works: Vec<f64> = cubes.iter().map(|&(_, work)| work).collect();
    let owners = deal(&works, parts);
    let mut loads = vec![0.0; parts + 1];
    for (work, &part) in works.iter().zip(&owners) {
        loads[part] += work;
    }
    let longest_share = loads.iter().copied().fold(0.0, f64::max) / loads.iter().sum::<f64>();
    let dealt: Vec<Dealt> =
        cubes.into_iter().zip(owners).map(|((cube, _), part)| Dealt { part, cube }).collect();
    Job::write(folder, model, &dealt, plan)?;
    if plan.task == JobTask::Solve {
        return Ok((dealt.len(), None));
    }
    show("timing a sample of the cubes".to_owned());
    // The job is whole, so a limit or a signal now costs only the forecast.
    Ok((dealt.len(), forecast(model, plan, folder, &dealt, longest_share, stop).ok().flatten()))
}

/// The part of each cube. The largest goes to the part with the least work so far (Graham, 1969).
fn deal(works: &[f64], parts: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..works.len()).collect();
    order.sort_by(|&a, &b| works[b].total_cmp(&works[a]));
    // A positive float is ordered as its bits are.
    let mut loads: BinaryHeap<_> = (1..=parts).map(|part| Reverse((0_u64, part))).collect();
    let mut owners = vec![0; works.len()];
    for index in order {
        let Reverse((load, part)) = &mut *loads.peek_mut().expect("there is a part");
        *load = (f64::from_bits(*load) + works[index]).to_bits();
        owners[index] = *part;
    }
    owners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_get_about_the_same_work() {
        assert_eq!(deal(&[1.0, 8.0, 3.0, 4.0, 1.0], 2), [2, 1, 2, 2, 1]);
    }
}
