//! Solutions on their way from a worker to the caller's thread.

use num_bigint::BigUint;

use crate::native::SolutionSink;
use crate::support::stop::Halt;

#[derive(Default)]
pub struct Batch {
    /// The solutions, end to end.
    values: Vec<i64>,
    /// For each of them, the nodes searched by then.
    nodes: Vec<u64>,
    /// Solutions that were only counted.
    pub counted: BigUint,
}

impl Batch {
    pub fn push(&mut self, values: &[i64], nodes: u64) {
        self.values.extend_from_slice(values);
        self.nodes.push(nodes);
    }

    /// How many solutions it lists.
    pub fn len(&self) -> u64 {
        self.nodes.len() as u64
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty() && self.counted == BigUint::ZERO
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(&self.nodes[..])
    }

    pub fn send(&self, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        let width = self.values.len().checked_div(self.nodes.len()).unwrap_or(0);
        for (index, &nodes) in self.nodes.iter().enumerate() {
            sink.take(&self.values[index * width..][..width], nodes)?;
        }
        Ok(())
    }
}
