//! The cubes of a job as text, and the check that they cut the space into disjoint parts.

use rustc_hash::FxHashMap;

use crate::model::text::joined;
use crate::model::{Condition, Cube, Model, Relation, VarId};

/// The longer signs come first, since they end as the shortest does.
const RELATIONS: [Relation; 4] = [Relation::Unequal, Relation::AtMost, Relation::AtLeast, Relation::Equal];

/// A cube, and the part that has it, counted from 1.
pub struct Dealt {
    pub part: usize,
    pub cube: Cube,
}

/// Each condition after a blank, as ` x=1 m[0,1]<=4`.
pub fn words_of(model: &Model, cube: &Cube) -> String {
    let word =
        |&Condition { var, relation, value }| format!(" {}{}{value}", model.name(var), relation.sign());
    joined(cube.iter().map(word), "")
}

/// One line for each, which starts with its part.
pub fn to_text(model: &Model, cubes: &[Dealt]) -> String {
    cubes.iter().map(|Dealt { part, cube }| format!("{part}{}\n", words_of(model, cube))).collect()
}

/// Reads conditions on decision variables.
pub struct CubeReader(FxHashMap<String, VarId>);

impl CubeReader {
    pub fn new(model: &Model) -> Self {
        Self(model.decision_vars().into_iter().map(|var| (model.name(var), var)).collect())
    }

    pub fn read<'a>(&self, words: impl Iterator<Item = &'a str>) -> Option<Cube> {
        let condition = |word: &str| {
            let ((name, value), relation) =
                RELATIONS.iter().find_map(|&relation| Some((word.split_once(relation.sign())?, relation)))?;
            Some(Condition { var: *self.0.get(name)?, relation, value: value.parse().ok()? })
        };
        words.map(condition).collect()
    }
}

pub fn from_text(model: &Model, parts: usize, text: &str) -> Result<Vec<Dealt>, String> {
    let reader = CubeReader::new(model);
    let dealt = |line: &str| {
        let mut words = line.split_whitespace();
        let part = words.next()?.parse().ok().filter(|part| (1..=parts).contains(part))?;
        Some(Dealt { part, cube: reader.read(words)? })
    };
    let cubes = text
        .lines()
        .zip(1..)
        .map(|(line, number)| dealt(line).ok_or(format!("line {number} is no part with a cube")));
    let cubes: Vec<Dealt> = cubes.collect::<Result<_, _>>()?;
    check_partition(&cubes)?;
    Ok(cubes)
}

/// The cubes must be the leaves, from left to right, of a tree whose every cut is a condition and its negation.
/// They are then disjoint, and cover the space.
fn check_partition(cubes: &[Dealt]) -> Result<(), String> {
    // The right sides that are still to come, each as its depth and its last condition.
    let mut due: Vec<(usize, Condition)> = Vec::new();
    let mut previous: Option<&Cube> = None;
    for (Dealt { cube, .. }, number) in cubes.iter().zip(1..) {
        let misfit = || format!("the cube on line {number} overlaps an earlier one, or leaves a gap");
        let mut shared = 0;
        if let Some(previous) = previous {
            let (depth, right) = due.pop().ok_or_else(misfit)?;
            if cube.get(depth) != Some(&right) || cube[..depth] != previous[..depth] {
                return Err(misfit());
            }
            shared = depth + 1;
        }
        for (depth, left) in cube.iter().enumerate().skip(shared) {
            due.push((depth, left.negated().ok_or_else(misfit)?));
        }
        previous = Some(cube);
    }
    if due.is_empty() && previous.is_some() {
        Ok(())
    } else {
        Err("the cubes do not cover the space".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_cubes_that_cut_the_space_exactly_are_taken() {
        let model = crate::testing::model("DISCRETE x {0..9} BOOL b[2]", "");
        let read = |lines: &[&str]| from_text(&model, 2, &(lines.join("\n") + "\n"));
        let whole = ["1 x<=4 b[1]=0", "2 x<=4 b[1]!=0", "1 x>=5"];
        assert_eq!(to_text(&model, &read(&whole).unwrap()), whole.join("\n") + "\n");
        for left_out in 0..3 {
            assert!(read(&[&whole[..left_out], &whole[left_out + 1..]].concat()).is_err());
            assert!(read(&[&whole[..=left_out], &whole[left_out..]].concat()).is_err());
        }
        for last in ["1 x>=4", "1 x>=6", "3 x>=5", "1 y>=5", "1 x>=5 b[0]=1"] {
            assert!(read(&[whole[0], whole[1], last]).is_err(), "{last}");
        }
    }
}
