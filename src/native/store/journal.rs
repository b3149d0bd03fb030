//! A long list that is written once, and then read in either direction. Beyond a few pages it lies in a file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;

const PAGE_BYTES: usize = 1 << 18;

enum Page {
    Held(Vec<u8>),
    Filed { start: u64, length: usize },
}

pub struct Journal<T> {
    /// Each full page, with the index of its first item.
    pages: Vec<(u32, Page)>,
    open_page: Vec<u8>,
    first_open: u32,
    length: u32,
    /// How many more bytes may stay in memory.
    room: usize,
    folder: PathBuf,
    file: Option<File>,
    /// Why a page was lost, if one was.
    pub failure: Option<io::Error>,
    items: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> Journal<T> {
    /// Its file has no name, so nothing is left in `folder` however the program ends.
    pub fn new(room: usize, folder: PathBuf) -> Self {
        Self {
            pages: Vec::new(),
            open_page: Vec::new(),
            first_open: 0,
            length: 0,
            room,
            folder,
            file: None,
            failure: None,
            items: PhantomData,
        }
    }

    pub fn len(&self) -> u32 {
        self.length
    }

    /// Returns its index.
    pub fn push(&mut self, item: &T) -> u32 {
        let page = std::mem::take(&mut self.open_page);
        self.open_page = postcard::to_extend(item, page).expect("a vector takes any bytes");
        self.length += 1;
        if self.open_page.len() >= PAGE_BYTES {
            self.turn_page();
        }
        self.length - 1
    }

    /// Ends the writing, so that all of it can be read.
    pub fn close(&mut self) -> io::Result<()> {
        self.turn_page();
        self.failure.take().map_or(Ok(()), Err)
    }

    fn turn_page(&mut self) {
        let bytes = std::mem::take(&mut self.open_page);
        let page = match self.room.checked_sub(bytes.len()) {
            Some(room) => {
                self.room = room;
                Ok(Page::Held(bytes))
            }
            None => self.file_away(&bytes),
        };
        match page {
            Ok(page) => self.pages.push((self.first_open, page)),
            Err(error) => self.failure = Some(error),
        }
        self.first_open = self.length;
    }

    fn file_away(&mut self, bytes: &[u8]) -> io::Result<Page> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile_in(&self.folder)?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)?;
        Ok(Page::Filed { start, length: bytes.len() })
    }

    pub fn page_count(&self) -> usize {
        self.pages.len()
    }

    /// The items of a page, each with its index.
    pub fn page(&mut self, number: usize) -> io::Result<Vec<(u32, T)>> {
        let (first, page) = &self.pages[number];
        let mut filed = Vec::new();
        let mut bytes = match *page {
            Page::Held(ref bytes) => &bytes[..],
            Page::Filed { start, length } => {
                let file = self.file.as_mut().expect("a page has been filed");
                file.seek(SeekFrom::Start(start))?;
                file.take(length as u64).read_to_end(&mut filed)?;
                &filed[..]
            }
        };
        let mut items = Vec::new();
        while !bytes.is_empty() {
            let (item, rest) = postcard::take_from_bytes(bytes).map_err(io::Error::other)?;
            items.push((first + items.len() as u32, item));
            bytes = rest;
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_come_back_from_memory_and_from_the_file() {
        let mut journal = Journal::new(2 * PAGE_BYTES, std::env::temp_dir());
        for number in 0..300_000_u64 {
            assert_eq!(u64::from(journal.push(&(number << 20))), number);
        }
        journal.close().unwrap();
        assert!(journal.file.is_some());
        let items = (0..journal.page_count()).flat_map(|number| journal.page(number).unwrap());
        assert!(items.eq((0..300_000).map(|index| (index, u64::from(index) << 20))));
    }
}
