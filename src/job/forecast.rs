//! How long a count or a listing will take, from short runs on a sample of its cubes.
//!
//! A cube that outlasts its run is estimated by one of the branches that are left, drawn by lot, and so on down
//! (Knuth, 1975). The runs are real, so they show what components and the cache spare.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::cubes::Dealt;
use super::folder::JobTask;
use crate::engine::SolveOptions;
use crate::model::{Cube, Model};
use crate::native::{Portfolio, Region};
use crate::stop::{Halt, Stop};
use crate::tuning::{FORECAST_RUN, FORECAST_SAMPLES, FORECAST_TIME};

pub struct Forecast {
    /// On one core.
    pub total: Duration,
    pub longest_part: Duration,
    /// The truth is probably within this factor.
    pub uncertainty: f64,
}

/// `longest_share` is that of the longest part in all the work. `None` if no estimate ends in time.
pub fn forecast(
    model: &Model,
    goal: JobTask,
    cubes: &[Dealt],
    longest_share: f64,
    stop: &Stop,
) -> Result<Option<Forecast>, Halt> {
    let options = SolveOptions { limit: None, parallel: false, ..SolveOptions::default() };
    let settings = options.task(model, goal == JobTask::Count).native;
    let mut sampler =
        Sampler { portfolio: Portfolio::new(model, &settings, stop)?, random: Rng::with_seed(0) };
    // The first run builds the network, which a part does only once.
    sampler.run(&cubes[0].cube)?;
    let mut places: Vec<usize> = (0..cubes.len()).collect();
    sampler.random.shuffle(&mut places);
    let start = Instant::now();
    let mut samples = Vec::new();
    for place in places {
        let patience = if samples.is_empty() { 4 * FORECAST_TIME } else { FORECAST_TIME };
        let Some(seconds) = sampler.estimate(&cubes[place].cube, start + patience)? else { break };
        samples.push(seconds);
        if samples.len() >= FORECAST_SAMPLES && relative_error(&samples) < 0.1 {
            break;
        }
    }
    if samples.is_empty() {
        return Ok(None);
    }
    let seconds = mean(&samples) * cubes.len() as f64;
    let time = |seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    // Even a perfect sample says nothing of another machine, or of how much the parts' caches will share.
    let uncertainty = 2.0 * (2.0 * relative_error(&samples)).exp();
    Ok(Some(Forecast { total: time(seconds), longest_part: time(seconds * longest_share), uncertainty }))
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

/// The standard error of the mean, over the mean.
fn relative_error(samples: &[f64]) -> f64 {
    let mean = mean(samples);
    let squares: f64 = samples.iter().map(|sample| (sample / mean - 1.0).powi(2)).sum();
    match samples.len() as f64 {
        ..2.0 => 1.0,
        count => (squares / (count * (count - 1.0))).sqrt().min(1.0),
    }
}

struct Sampler<'m> {
    portfolio: Portfolio<'m>,
    random: Rng,
}

impl Sampler<'_> {
    /// Returns what is left of the cube.
    fn run(&mut self, cube: &Cube) -> Result<Vec<Region>, Halt> {
        let ending =
            self.portfolio.run_until(cube, Instant::now() + FORECAST_RUN, &mut |_: &[i64], _| Ok(()));
        match ending.end {
            Ok(()) | Err(Halt::Enough) => Ok(ending.rest),
            Err(halt) => Err(halt),
        }
    }

    /// In seconds. `None` at the deadline.
    fn estimate(&mut self, cube: &Cube, deadline: Instant) -> Result<Option<f64>, Halt> {
        let mut cube = cube.clone();
        let mut scale = 1.0;
        let mut seconds = 0.0;
        while Instant::now() < deadline {
            let start = Instant::now();
            let rest = self.run(&cube)?;
            seconds += scale * start.elapsed().as_secs_f64();
            let total: f64 = rest.iter().map(|region| region.weight).sum();
            let mut lot = total * self.random.f64();
            let drawn = rest.iter().find(|region| {
                lot -= region.weight;
                lot < 0.0
            });
            let Some(drawn) = drawn else { return Ok(Some(seconds)) };
            scale *= total / drawn.weight;
            cube = drawn.cube();
        }
        Ok(None)
    }
}
