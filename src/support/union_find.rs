//! Disjoint sets as a forest, in which a root is its own parent.

/// Halves the path on its way.
pub fn root_of(parents: &mut [u32], mut member: u32) -> u32 {
    while parents[member as usize] != member {
        parents[member as usize] = parents[parents[member as usize] as usize];
        member = parents[member as usize];
    }
    member
}
