//! The counts along the path of one search.

use num_bigint::BigUint;

use super::cache::CacheMark;
use super::components::Component;
use crate::native::search::path::Path;
use crate::native::store::Var;

/// A node at which what was left has been split. The path goes on in one component, the *trunk*. Each of the others,
/// the *sides*, is first counted by a search of its own. So a path has choices in only one component at a time, and
/// can be cut into cubes like any other.
pub struct Product {
    /// The length of the path at the node. `None` for the whole model, which is no component.
    pub depth: Option<usize>,
    pub trunk: Component,
    /// Whether every unfixed variable of the model is in the trunk.
    pub is_whole: bool,
    /// The sides that are still to be counted.
    pub sides: Vec<Component>,
    /// If it had sides: where the entries begin that were made beneath it.
    pub mark: Option<CacheMark>,
    /// The product of the counts of all the rest.
    pub factor: BigUint,
    /// The trunk's solutions to the left of the path, apart from those beneath a later product.
    pub count: BigUint,
    /// The clock of the payback, when the trunk was begun.
    pub start: f64,
}

/// A node that branches on another variable than its parent does.
pub struct Branching {
    pub depth: usize,
    pub var: Var,
    pub start: f64,
}

/// The search of a cube, or of a side.
pub struct Descent {
    pub path: Path,
    /// The level of the store at its root.
    pub floor: usize,
    /// The first is its root, and stays to its end.
    pub products: Vec<Product>,
    pub branchings: Vec<Branching>,
    /// Solutions that belong to the count of the last product. Adding each by itself would be slow.
    pub latest: u64,
}

impl Product {
    pub fn root(depth: Option<usize>, trunk: Component, start: f64) -> Self {
        Self {
            depth,
            trunk,
            is_whole: depth.is_none(),
            sides: Vec::new(),
            mark: None,
            factor: BigUint::from(1_u8),
            count: BigUint::ZERO,
            start,
        }
    }
}

impl Descent {
    pub fn new(path: Path, floor: usize, root: Product) -> Self {
        Self { path, floor, products: vec![root], branchings: Vec::new(), latest: 0 }
    }

    pub fn product(&self) -> &Product {
        self.products.last().expect("it has a root")
    }

    /// Its count is up to date.
    pub fn product_mut(&mut self) -> &mut Product {
        let product = self.products.last_mut().expect("it has a root");
        if self.latest > 0 {
            product.count += std::mem::take(&mut self.latest);
        }
        product
    }

    pub fn push_product(&mut self, product: Product) {
        self.product_mut();
        self.products.push(product);
    }

    /// Takes off the last product if it lies at `depth` or beneath, and adds its solutions to the one before.
    pub fn pop_product(&mut self, depth: usize) -> Option<Product> {
        if self.products.len() == 1 || self.product().depth < Some(depth) {
            return None;
        }
        self.product_mut();
        let product = self.products.pop()?;
        self.product_mut().count += &product.count * &product.factor;
        Some(product)
    }

    /// All solutions to the left of the path.
    pub fn total(&self) -> BigUint {
        let fold = |beneath: BigUint, product: &Product| (beneath + &product.count) * &product.factor;
        self.products.iter().rev().fold(self.latest.into(), fold)
    }
}
