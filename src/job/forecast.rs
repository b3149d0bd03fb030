//! How long a count or a listing will take, from short runs on a sample of its cubes.
//!
//! A cube that outlasts its run is estimated by one of the branches that are left, drawn by lot, and so on down
//! (Knuth, 1975). The runs are real, so they show what components and the cache spare. Proofs are estimated in the
//! same way, from that of the first branch which a run finishes.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use num_bigint::BigUint;

use super::cubes::Dealt;
use super::folder::{JobPlan, JobTask};
use super::pieces::CubeAnswer;
use crate::engine::SolveOptions;
use crate::model::{Cube, Model};
use crate::native::{Portfolio, ProofFailure, Region, Settings, SolutionLog};
use crate::support::stop::{EngineFailure, Halt, Stop};
use crate::tuning::{FORECAST_PROOF, FORECAST_RUN, FORECAST_SAMPLES, FORECAST_TIME};

pub struct Forecast {
    /// On one core.
    pub total: Duration,
    pub longest_part: Duration,
    /// The truth is probably within this factor.
    pub uncertainty: f64,
    /// For a job with proofs, whose time is part of the above.
    pub proof_bytes: Option<f64>,
}

/// `longest_share` is that of the longest part in all the work. `None` if no estimate ends in time.
pub fn forecast(
    model: &Model,
    plan: JobPlan,
    scratch: &Path,
    cubes: &[Dealt],
    longest_share: f64,
    stop: &Stop,
) -> Result<Option<Forecast>, Halt> {
    let options = SolveOptions { limit: None, jobs: Some(NonZeroUsize::MIN), ..SolveOptions::default() };
    let settings = options.task(model, plan.task == JobTask::Count).native;
    let prover =
        plan.certify.then_some(SampleProver { model, task: plan.task, settings: &settings, scratch, stop });
    let mut sampler =
        Sampler { portfolio: Portfolio::new(model, &settings, stop)?, prover, random: Rng::with_seed(0) };
    // The first run builds the network, which a part does only once.
    sampler.run(&cubes[0].cube)?;
    let mut indices: Vec<usize> = (0..cubes.len()).collect();
    sampler.random.shuffle(&mut indices);
    let start = Instant::now();
    let mut samples = Vec::new();
    let mut sizes = Vec::new();
    for index in indices {
        let patience = if samples.is_empty() { 4 * FORECAST_TIME } else { FORECAST_TIME };
        let Some(cost) = sampler.estimate(&cubes[index].cube, start + patience)? else { break };
        samples.push(cost.seconds);
        sizes.push(cost.proof_bytes);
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
    let proof_bytes = plan.certify.then(|| mean(&sizes) * cubes.len() as f64);
    Ok(Some(Forecast {
        total: time(seconds),
        longest_part: time(seconds * longest_share),
        uncertainty,
        proof_bytes,
    }))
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

#[derive(Default)]
struct Cost {
    seconds: f64,
    proof_bytes: f64,
}

struct Sampler<'m> {
    portfolio: Portfolio<'m>,
    prover: Option<SampleProver<'m>>,
    random: Rng,
}

/// What a short run has found in a cube.
struct Sample {
    rest: Vec<Region>,
    count: BigUint,
    /// Kept only for a proof of them.
    solutions: Option<SolutionLog>,
}

impl Sampler<'_> {
    fn run(&mut self, cube: &Cube) -> Result<Sample, Halt> {
        let mut solutions = self
            .prover
            .as_ref()
            .map(|prover| SolutionLog::new(prover.model, &prover.settings.tuning, prover.scratch));
        let mut listed = 0_u64;
        let ending =
            self.portfolio.run_until(cube, Instant::now() + FORECAST_RUN, &mut |values: &[i64], _| {
                listed += 1;
                if let Some(log) = &mut solutions {
                    log.push(values);
                }
                Ok(())
            });
        match ending.end {
            Ok(()) | Err(Halt::Enough) => {
                Ok(Sample { rest: ending.rest, count: ending.counted + listed, solutions })
            }
            Err(halt) => Err(halt),
        }
    }

    /// `None` at the deadline.
    fn estimate(&mut self, cube: &Cube, deadline: Instant) -> Result<Option<Cost>, Halt> {
        let mut cube = cube.clone();
        let mut scale = 1.0;
        let mut seconds = 0.0;
        while Instant::now() < deadline {
            let start = Instant::now();
            let sample = self.run(&cube)?;
            seconds += scale * start.elapsed().as_secs_f64();
            let total: f64 = sample.rest.iter().map(|region| region.weight).sum();
            let mut lot = total * self.random.f64();
            let drawn = sample.rest.iter().find(|region| {
                lot -= region.weight;
                lot < 0.0
            });
            let Some(drawn) = drawn else {
                let proof =
                    self.prover.as_ref().map_or(Ok(Cost::default()), |prover| prover.cost(&cube, sample))?;
                return Ok(Some(Cost {
                    seconds: seconds + scale * proof.seconds,
                    proof_bytes: scale * proof.proof_bytes,
                }));
            };
            scale *= total / drawn.weight;
            cube = drawn.cube();
        }
        Ok(None)
    }
}

struct SampleProver<'a> {
    model: &'a Model,
    task: JobTask,
    settings: &'a Settings,
    scratch: &'a Path,
    stop: &'a Stop,
}

impl SampleProver<'_> {
    /// A proof that outlasts its time is scaled up by the share that has been written.
    fn cost(&self, cube: &Cube, sample: Sample) -> Result<Cost, Halt> {
        let solutions = sample.solutions.expect("they were kept for this");
        let answer = CubeAnswer { task: self.task, count: &sample.count, best: None, solutions };
        let start = Instant::now();
        let mut length = Length(0);
        let stop = self.stop.clone().after(Some(FORECAST_PROOF));
        let share =
            match answer.write_piece(self.model, cube, self.settings, self.scratch, &stop, &mut length) {
                Ok(()) => 1.0,
                Err(ProofFailure::Halted(_)) => {
                    self.stop.check().map(|()| self.settings.progress.now().searched.max(0.01))?
                }
                Err(failure) => return Err(Halt::Failed(EngineFailure::NoAnswer(failure.to_string()))),
            };
        Ok(Cost { seconds: start.elapsed().as_secs_f64() / share, proof_bytes: length.0 as f64 / share })
    }
}

/// Only counts what is written to it.
struct Length(usize);

impl Write for Length {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
