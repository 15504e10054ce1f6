//! The parser of signatures. A function that returns a `&str` beside its result returns the text
//! that it has not read.

use alloy::dyn_abi::DynSolType;

const MAX_LENGTH: usize = 4096;
/// Of tuples, and of arrays.
const MAX_NESTING: usize = 16;
/// Words that Solidity allows between a parameter's type and its name.
const MODIFIERS: [&str; 3] = ["memory", "calldata", "payable"];

#[derive(Default)]
pub(super) struct Parameters {
    pub names: Vec<String>,
    pub types: Vec<DynSolType>,
}

/// The function's name, and its parameters.
pub(super) fn function(text: &str) -> Option<(&str, Parameters)> {
    let text = text.trim();
    if text.len() > MAX_LENGTH {
        return None;
    }
    let text = text.strip_prefix("function ").unwrap_or(text);
    let (name, rest) = text.split_once('(')?;
    let name = name.trim();
    if !is_identifier(name) {
        return None;
    }
    if rest.trim_start().starts_with(')') {
        return Some((name, Parameters::default()));
    }
    let (parameters, _return_types) = parameter_list(rest, 0)?;
    Some((name, parameters))
}

pub fn is_identifier(word: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || c == '$';
    word.starts_with(is_letter) && word.chars().all(|c| is_letter(c) || c.is_ascii_digit())
}

/// One or more parameters, and the closing parenthesis. `depth` counts the tuples around them.
fn parameter_list(mut text: &str, depth: usize) -> Option<(Parameters, &str)> {
    let mut parameters = Parameters::default();
    loop {
        let (base, rest) = base_type(text.trim_start(), depth)?;
        let end = rest.find([',', ')'])?;
        let (declarator, rest) = rest.split_at(end);
        let (kind, declarator) = array_suffixes(base, declarator)?;
        let position = parameters.names.len() + 1;
        parameters.names.push(parameter_name(declarator, position)?);
        parameters.types.push(kind);

        if let Some(rest) = rest.strip_prefix(')') {
            return Some((parameters, rest));
        }
        text = rest.strip_prefix(',')?;
    }
}

/// A tuple or an elementary type, without its array suffixes.
fn base_type(text: &str, depth: usize) -> Option<(DynSolType, &str)> {
    let inside_tuple = text.strip_prefix("tuple(").or(text.strip_prefix('('));
    let Some(inside) = inside_tuple else {
        return elementary_type(text);
    };
    if depth >= MAX_NESTING {
        return None;
    }
    let (components, rest) = parameter_list(inside, depth + 1)?;
    let tuple = DynSolType::CustomStruct {
        name: "tuple".into(),
        prop_names: components.names,
        tuple: components.types,
    };
    Some((tuple, rest))
}

fn elementary_type(text: &str) -> Option<(DynSolType, &str)> {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric())?;
    let (word, rest) = text.split_at(end);
    match DynSolType::parse(word).ok()? {
        DynSolType::Function => None,
        kind => Some((kind, rest)),
    }
}

/// Wraps `kind` once for each `[]` or `[n]` that `text` starts with. `n` is from 1 to 255.
fn array_suffixes(mut kind: DynSolType, mut text: &str) -> Option<(DynSolType, &str)> {
    while let Some(inside) = text.strip_prefix('[') {
        let (length, rest) = inside.split_once(']')?;
        if kind.nesting_depth() >= MAX_NESTING {
            return None;
        }
        kind = array_of(kind, length)?;
        text = rest;
    }
    Some((kind, text))
}

fn array_of(item: DynSolType, length: &str) -> Option<DynSolType> {
    if length.is_empty() {
        return Some(DynSolType::Array(Box::new(item)));
    }
    match length.parse::<u8>().ok()? {
        0 => None,
        length => Some(DynSolType::FixedArray(Box::new(item), length.into())),
    }
}

/// `text` is what follows the type, and `position` counts from 1.
fn parameter_name(text: &str, position: usize) -> Option<String> {
    let mut words: Vec<&str> = text.split_whitespace().collect();
    words.retain(|word| !MODIFIERS.contains(word));
    match words[..] {
        [] => Some(format!("arg{position}")),
        [name] if is_identifier(name) => Some(name.to_owned()),
        _ => None,
    }
}
