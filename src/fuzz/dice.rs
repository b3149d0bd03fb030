//! The random choices that the generators share.

use fastrand::Rng;

pub trait Dice {
    fn random(&mut self) -> &mut Rng;

    fn chance(&mut self, percent: u8) -> bool {
        self.random().u8(..100) < percent
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random().usize(..options.len())].clone()
    }
}
