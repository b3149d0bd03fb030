//! MINION names as SMT-LIB symbols.
//!
//! A scalar keeps its name, with `$` in front where a solver would take it for something else.
//! A cell is `|m[1,2]|`, and a literal `|x=3|` or `|x<=3|`. Helpers have a space in their name, and `let`
//! names start with `?`. None of `$`, `[`, `=`, space and `?` can occur in a MINION name, so all of these are distinct.

use crate::model::{Model, VarId};

/// Words that SMT-LIB, Z3, cvc5 or Yices reserve in some logic, sorted.
const RESERVED: &str = include_str!("reserved.txt");

pub fn push_variable(model: &Model, var: VarId, out: &mut Vec<u8>) {
    let declaration = model.declaration(var);
    if declaration.shape.is_empty() {
        return push_name(model.source.slice(declaration.name), out);
    }
    out.push(b'|');
    push_bare_name(model, var, out);
    out.push(b'|');
}

/// `x` or `m[1,2]`, to stand inside a quoted symbol.
pub fn push_bare_name(model: &Model, var: VarId, out: &mut Vec<u8>) {
    let (name, indices) = model.name_parts(var);
    out.extend_from_slice(name.as_bytes());
    for (axis, &index) in indices.iter().enumerate() {
        out.push(if axis == 0 { b'[' } else { b',' });
        out.extend_from_slice(itoa::Buffer::new().format(index).as_bytes());
    }
    if !indices.is_empty() {
        out.push(b']');
    }
}

/// FNV-1a, which unlike a library's hash is the same in every build.
pub fn fingerprint(bytes: impl IntoIterator<Item = u8>) -> u128 {
    let step = |hash: u128, byte: u8| (hash ^ u128::from(byte)).wrapping_mul((1 << 88) + 0x13b);
    bytes.into_iter().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, step)
}

pub fn push_name(name: &str, out: &mut Vec<u8>) {
    if is_unsafe(name) {
        out.push(b'$');
    }
    out.extend_from_slice(name.as_bytes());
}

fn is_unsafe(name: &str) -> bool {
    static WORDS: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| RESERVED.split_whitespace().collect());
    // Generated models are full of names such as `x123`, and no reserved word has that form.
    let is_numbered = name.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
    // `bv…` covers the operators and the numerals `bv0`, `bv1` and so on.
    name.starts_with(|c: char| c.is_ascii_digit())
        || name.starts_with("bv")
        || (!is_numbered && WORDS.contains(name))
}
