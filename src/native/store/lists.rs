//! Many short lists by a small key, stored end to end. Propagation waits mostly for memory, and a vector
//! for each list would take several times as much of it.

/// Lists that never change.
pub struct Lists<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), starts: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// A counting sort, which keeps the order within each list.
    pub fn new(keyed: &[(u32, T)]) -> Self {
        let mut starts = vec![0; keyed.iter().map(|&(key, _)| key as usize + 2).max().unwrap_or(0)];
        for &(key, _) in keyed {
            starts[key as usize] += 1;
        }
        for key in 1..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items: Vec<T> = keyed.iter().map(|&(_, item)| item).collect();
        for &(key, item) in keyed.iter().rev() {
            starts[key as usize] -= 1;
            items[starts[key as usize] as usize] = item;
        }
        Self { items, starts }
    }

    #[inline]
    pub fn get(&self, key: u32) -> &[T] {
        match self.starts.get(key as usize..key as usize + 2) {
            Some(&[start, end]) => &self.items[start as usize..end as usize],
            _ => &[],
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub start: u32,
    pub length: u32,
    capacity: u32,
}

impl Extent {
    #[inline]
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..(self.start + self.length) as usize
    }
}

/// Lists that grow. One that outgrows its room moves to the end, and the others stay where they are.
pub struct GrowingLists<T> {
    pub items: Vec<T>,
    pub extents: Vec<Extent>,
}

impl<T> Default for GrowingLists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), extents: Vec::new() }
    }
}

impl<T: Copy> GrowingLists<T> {
    /// `key` must have an extent.
    #[inline]
    pub fn push(&mut self, key: usize, item: T) {
        let extent = &mut self.extents[key];
        if extent.length == extent.capacity {
            let start = self.items.len();
            self.items.extend_from_within(extent.range());
            extent.start = start as u32;
            extent.capacity = (2 * extent.length).max(2);
            self.items.resize(start + extent.capacity as usize, item);
        }
        self.items[(extent.start + extent.length) as usize] = item;
        extent.length += 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.extents.iter().flat_map(|extent| &self.items[extent.range()])
    }

    /// Keeps the items that `is_kept` accepts with their key, and closes the gaps that moves have left.
    pub fn retain(&mut self, mut is_kept: impl FnMut(usize, T) -> bool) {
        let mut items = Vec::new();
        for (key, extent) in self.extents.iter_mut().enumerate() {
            let start = items.len();
            items.extend(self.items[extent.range()].iter().filter(|&&item| is_kept(key, item)));
            let length = (items.len() - start) as u32;
            *extent = Extent { start: start as u32, length, capacity: length };
            if let Some(&filler) = items.last().filter(|_| length > 0) {
                items.push(filler);
                extent.capacity += 1;
            }
        }
        self.items = items;
    }
}
