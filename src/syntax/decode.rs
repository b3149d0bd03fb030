//! Bytes to text. Every reader of users' files takes this one path: gzip, and then a byte-order mark.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::Source;
use crate::support::digest::sha256;
use crate::support::limits::TEXT_BYTES;

/// A text that grows past this while it is decoded is measured before it is held in memory.
const UNMEASURED_BYTES: u64 = 16 << 20;
const GZIP_START: &[u8] = &[0x1f, 0x8b];
const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// The text as UTF-8. A byte that is no UTF-8 is left as it is.
pub fn text_stream<'a>(mut reader: impl Read + 'a) -> io::Result<impl BufRead + 'a> {
    let mut start = Vec::new();
    reader.by_ref().take(GZIP_START.len() as u64).read_to_end(&mut start)?;
    let is_zipped = start == GZIP_START;
    let bytes = io::Cursor::new(start).chain(reader);
    let bytes: Box<dyn Read> =
        if is_zipped { Box::new(Unzipped(MultiGzDecoder::new(bytes))) } else { Box::new(bytes) };
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
    Ok(BufReader::with_capacity(1 << 16, text))
}

/// Says that its errors come from gzip.
struct Unzipped<R>(R);

impl<R: Read> Read for Unzipped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .map_err(|error| io::Error::new(error.kind(), format!("damaged gzip data: {error}")))
    }
}

/// The whole text of a file. A byte that is no UTF-8 is replaced.
pub fn read_text(path: &Path) -> io::Result<String> {
    read_decoded(path).map(|text| String::from_utf8_lossy(&text.bytes).into_owned())
}

pub fn read_file(path: &Path) -> io::Result<Source> {
    Ok(read_decoded(path)?.into_source(&path.to_string_lossy()))
}

pub fn read_stream(name: &str, reader: impl Read) -> io::Result<Source> {
    Ok(decode_stream(reader)?.into_source(name))
}

struct Decoded {
    bytes: Vec<u8>,
    had_utf8_mark: bool,
}

impl Decoded {
    /// The digest of a file in UTF-8 is that of all its bytes, as `sha256sum` gives it.
    fn into_source(self, name: &str) -> Source {
        let digest = self.had_utf8_mark.then(|| sha256([UTF8_MARK, &self.bytes].concat()));
        Source::new(name, self.bytes).with_digest(digest)
    }
}

fn read_decoded(path: &Path) -> io::Result<Decoded> {
    let metadata = path.metadata()?;
    // A pipe can be read only once.
    if metadata.is_file() {
        decode_marked(metadata.len(), || File::open(path))
    } else {
        decode_stream(File::open(path)?)
    }
}

fn decode_stream(reader: impl Read) -> io::Result<Decoded> {
    let mut bytes = Vec::new();
    reader.take(TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    decode_marked(bytes.len() as u64, || Ok(&bytes[..]))
}

fn decode_marked<R: Read>(stored: u64, open: impl Fn() -> io::Result<R>) -> io::Result<Decoded> {
    let mut start = Vec::new();
    open()?.take(UTF8_MARK.len() as u64).read_to_end(&mut start)?;
    Ok(Decoded { bytes: decode(stored, open)?, had_utf8_mark: start == UTF8_MARK })
}

/// `open` gives the `stored` bytes from their start, each time that it is called.
fn decode<R: Read>(stored: u64, open: impl Fn() -> io::Result<R>) -> io::Result<Vec<u8>> {
    let read_up_to = |most: u64, expected: u64| {
        let mut text = Vec::with_capacity(expected as usize + 1);
        text_stream(open()?)?.take(most + 1).read_to_end(&mut text).map(|_| text)
    };
    let trusted = within_limit(stored)?.max(UNMEASURED_BYTES);
    let text = read_up_to(trusted, stored)?;
    if text.len() as u64 <= trusted {
        return Ok(text);
    }
    drop(text);
    let length =
        within_limit(io::copy(&mut text_stream(open()?)?.take(TEXT_BYTES as u64 + 1), &mut io::sink())?)?;
    read_up_to(length, length)
}

fn within_limit(length: u64) -> io::Result<u64> {
    if length > TEXT_BYTES as u64 {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "the text is over the limit of 1 GiB"));
    }
    Ok(length)
}
