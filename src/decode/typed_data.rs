//! EIP-712 documents as dapps write them, and their digest.
//!
//! alloy's version ignores the declared order of the domain's fields and takes large numbers
//! through floats. Here one walk both hashes a value and lists it, so what is shown is what is signed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use alloy::dyn_abi::DynSolType;
use alloy::hex;
use alloy::primitives::{Address, B256, I256, Keccak256, U256, keccak256};
use serde::Deserialize;
use serde_json::{Value, json};

use super::signature::is_identifier;
use super::unpack::{Budget, Unpacked, join};
use super::{Field, Leaf};
use crate::types::{Error, Result, Untrusted, parse_address, parse_uint};

const DOMAIN: &str = "EIP712Domain";
const DOMAIN_FIELDS: [(&str, &str); 5] = [
    ("name", "string"),
    ("version", "string"),
    ("chainId", "uint256"),
    ("verifyingContract", "address"),
    ("salt", "bytes32"),
];
const MAX_TYPES: usize = 256;
const MAX_NESTING: usize = 64;
const MAX_NAME: usize = 128;

#[derive(Clone, Debug)]
pub struct TypedData {
    pub primary_type: String,
    pub domain_separator: B256,
    pub digest: B256,
    /// Only what the domain's type declares, since nothing else is signed.
    pub domain: Vec<Field>,
    pub(super) message: Unpacked,
}

#[derive(Deserialize)]
struct Member {
    name: String,
    #[serde(rename = "type")]
    kind: String,
}

impl TypedData {
    pub fn parse(document: &Value) -> Result<Self> {
        Self::read(document).map_err(|why| {
            let cause = format!(
                "the typed data is not valid: {}",
                Untrusted::excerpt(&why, 300)
            );
            Error::input(
                cause,
                "It needs types, primaryType, domain and message, as for eth_signTypedData_v4.",
            )
        })
    }

    /// `types` holds each name with its members as Solidity lists them, the primary type first.
    pub fn document(domain: Value, types: &[(&str, &str)], message: Value) -> Value {
        let member = |(kind, name): (&str, &str)| json!({"name": name, "type": kind});
        let present = DOMAIN_FIELDS
            .iter()
            .filter(|(name, _)| !domain[name].is_null());
        let mut declared =
            json!({DOMAIN: present.map(|(name, kind)| member((kind, name))).collect::<Vec<_>>()});
        for (name, members) in types {
            declared[name] = members
                .split(',')
                .filter_map(|text| text.split_once(' '))
                .map(member)
                .collect();
        }
        json!({"types": declared, "primaryType": types.first().map(|(name, _)| name), "domain": domain, "message": message})
    }

    fn read(document: &Value) -> Result<Self, String> {
        let types = BTreeMap::<String, Vec<Member>>::deserialize(&document["types"]);
        let mut types = types.map_err(|error| format!("types: {error}"))?;
        let domain = &document
            .get("domain")
            .cloned()
            .unwrap_or_else(|| Value::Object(Default::default()));
        let present = DOMAIN_FIELDS
            .iter()
            .filter(|(name, _)| domain.get(*name).is_some_and(|value| !value.is_null()));
        let implied = present.map(|(name, kind)| Member {
            name: (*name).into(),
            kind: (*kind).into(),
        });
        types
            .entry(DOMAIN.into())
            .or_insert_with(|| implied.collect());
        check_names(&types)?;
        let primary_type = document["primaryType"]
            .as_str()
            .filter(|name| types.contains_key(*name));
        let primary_type =
            primary_type.ok_or("its primaryType is missing, or is not among its types")?;

        let mut checked = BTreeSet::new();
        [DOMAIN, primary_type]
            .into_iter()
            .try_for_each(|name| check_graph(&types, name, &mut Vec::new(), &mut checked))?;

        let mut hasher = Hasher {
            types: &types,
            type_hashes: HashMap::new(),
            budget: Budget::new(),
            output: Unpacked::default(),
        };
        let domain_separator = hasher
            .word(DOMAIN, domain, "")
            .map_err(|why| format!("domain: {why}"))?;
        let domain = std::mem::take(&mut hasher.output).fields;
        let mut signed = [&[0x19, 0x01], domain_separator.as_slice()].concat();
        if primary_type != DOMAIN {
            signed.extend(
                hasher
                    .word(primary_type, &document["message"], "")
                    .map_err(|why| format!("message: {why}"))?,
            );
        }
        if primary_type == DOMAIN
            && document["message"].as_object().is_some_and(|message| {
                !message.is_empty() && document["message"] != document["domain"]
            })
        {
            return Err("message would not be signed, since the primaryType is the domain".into());
        }
        let primary_type = primary_type.to_owned();
        let digest = keccak256(signed);
        Ok(Self {
            primary_type,
            domain_separator,
            digest,
            domain,
            message: hasher.output,
        })
    }

    pub fn chain_id(&self) -> Option<U256> {
        match self.domain_field("chainId")? {
            Leaf::Uint(id) => Some(*id),
            Leaf::Text(text) => parse_uint(&text.to_string()),
            _ => None,
        }
    }

    pub fn verifying_contract(&self) -> Option<Address> {
        match self.domain_field("verifyingContract")? {
            Leaf::Address(address) => Some(*address),
            Leaf::Text(text) => text.to_string().parse().ok(),
            _ => None,
        }
    }

    fn domain_field(&self, name: &str) -> Option<&Leaf> {
        self.domain
            .iter()
            .find(|field| field.path == name)
            .map(|field| &field.leaf)
    }
}

/// A name with a comma or a bracket in it could spell out another type, and one given twice could
/// hide a value.
fn check_names(types: &BTreeMap<String, Vec<Member>>) -> Result<(), String> {
    if types.len() > MAX_TYPES {
        return Err(format!("it has more than {MAX_TYPES} types"));
    }
    // Some dapps put a colon in a type's name.
    let is_name = |name: &str| name.len() <= MAX_NAME && name.split(':').all(is_identifier);
    for (name, members) in types {
        if !is_name(name) || DynSolType::parse(name).is_ok() {
            return Err(format!("\"{name}\" cannot be the name of a type"));
        }
        let mut seen = BTreeSet::new();
        for Member { name: member, kind } in members {
            let (root, suffix) = kind.split_at(kind.find('[').unwrap_or(kind.len()));
            let is_suffix = suffix.len() <= MAX_NAME
                && suffix
                    .chars()
                    .all(|c| c.is_ascii_digit() || "[]".contains(c));
            // Only what would make the type's spelling or a field's path ambiguous is kept out of a field's name.
            let is_member = (1..=MAX_NAME).contains(&member.len())
                && member.trim() == member
                && member
                    .chars()
                    .all(|c| (c == ' ' || c.is_ascii_graphic()) && !",()[].".contains(c));
            if !is_member || !is_name(root) || !is_suffix || !seen.insert(member) {
                return Err(format!(
                    "the field \"{member}\" of {name} is malformed, or is there twice"
                ));
            }
        }
    }
    Ok(())
}

/// Also behind a list that is empty, since the type is signed all the same. `trail` holds each type and field on the way.
fn check_graph<'t>(
    types: &'t BTreeMap<String, Vec<Member>>,
    name: &'t str,
    trail: &mut Vec<(&'t str, &'t str)>,
    checked: &mut BTreeSet<&'t str>,
) -> Result<(), String> {
    let path = || {
        trail
            .iter()
            .map(|(_, field)| *field)
            .collect::<Vec<_>>()
            .join(".")
    };
    let Some(members) = types.get(name) else {
        let is_atom = DynSolType::parse(name).is_ok_and(|kind| kind != DynSolType::Function);
        return if is_atom {
            Ok(())
        } else {
            Err(format!(
                "{} is of the type {name}, which is not declared",
                path()
            ))
        };
    };
    if trail.iter().any(|(outer, _)| *outer == name) {
        return Err(format!(
            "{} is of the type {name}, which contains itself",
            path()
        ));
    }
    if trail.len() >= MAX_NESTING {
        return Err(format!(
            "types are nested deeper than the limit of {MAX_NESTING}, at {}",
            path()
        ));
    }
    for member in members
        .iter()
        .filter(|_| !checked.contains(name))
        .collect::<Vec<_>>()
    {
        trail.push((name, &member.name));
        check_graph(
            types,
            member.kind.split('[').next().unwrap_or_default(),
            trail,
            checked,
        )?;
        trail.pop();
    }
    checked.insert(name);
    Ok(())
}

struct Hasher<'a> {
    types: &'a BTreeMap<String, Vec<Member>>,
    type_hashes: HashMap<&'a str, B256>,
    budget: Budget,
    output: Unpacked,
}

impl<'a> Hasher<'a> {
    /// The 32 bytes that stand for a value in its parent's encoding.
    fn word(&mut self, kind: &str, value: &Value, path: &str) -> Result<B256, String> {
        self.budget.spend()?;
        let unfit = || {
            format!(
                "{} is missing, or is not a valid {kind}",
                if path.is_empty() { "it" } else { path }
            )
        };
        let mut hash = Keccak256::new();
        if let Some((item, size)) = kind
            .strip_suffix(']')
            .and_then(|kind| kind.rsplit_once('['))
        {
            let items = value
                .as_array()
                .filter(|items| size.is_empty() || size.parse() == Ok(items.len()))
                .ok_or_else(unfit)?;
            self.output.lengths.insert(path.to_owned(), items.len());
            for (index, value) in items.iter().enumerate() {
                hash.update(self.word(item, value, &format!("{path}[{index}]"))?);
            }
        } else if let Some((name, members)) = self.types.get_key_value(kind) {
            let mut given = value
                .as_object()
                .ok_or_else(unfit)?
                .iter()
                .filter(|(_, value)| !value.is_null());
            // Whoever reads the document would take it for signed.
            if let Some((stray, _)) =
                given.find(|(key, _)| members.iter().all(|member| member.name != **key))
            {
                return Err(format!(
                    "{} is not a field of {name}, so it would not be signed",
                    join(path, stray)
                ));
            }
            hash.update(self.type_hash(name));
            for member in members {
                hash.update(self.word(
                    &member.kind,
                    &value[&member.name],
                    &join(path, &member.name),
                )?);
            }
        } else {
            let (word, leaf) = atom(kind, value).ok_or_else(unfit)?;
            self.output.push(path.to_owned(), leaf);
            return Ok(word);
        }
        Ok(hash.finalize())
    }

    fn type_hash(&mut self, primary: &'a str) -> B256 {
        let types = self.types;
        *self.type_hashes.entry(primary).or_insert_with(|| {
            let mut used = BTreeSet::from([primary]);
            let mut unvisited = vec![primary];
            while let Some(members) = unvisited.pop().and_then(|name| types.get(name)) {
                let roots = members
                    .iter()
                    .filter_map(|member| member.kind.split('[').next());
                unvisited
                    .extend(roots.filter(|root| types.contains_key(*root) && used.insert(root)));
            }
            used.remove(primary);
            let declaration = |name: &str| {
                let members = types
                    .get(name)
                    .into_iter()
                    .flatten()
                    .map(|member| format!("{} {}", member.kind, member.name));
                format!("{name}({})", members.collect::<Vec<_>>().join(","))
            };
            keccak256(
                [primary]
                    .into_iter()
                    .chain(used)
                    .map(declaration)
                    .collect::<String>(),
            )
        })
    }
}

fn atom(kind: &str, value: &Value) -> Option<(B256, Leaf)> {
    // A JSON number is kept as its digits, so none is ever rounded.
    let digits = || {
        value
            .as_str()
            .or(value.as_number().map(|number| number.as_str()))
    };
    let bytes = || hex::decode(value.as_str().filter(|text| text.starts_with("0x"))?).ok();
    Some(match DynSolType::parse(kind).ok()? {
        DynSolType::Address => {
            let address = parse_address(value.as_str()?).ok()?;
            (address.into_word(), Leaf::Address(address))
        }
        DynSolType::Bool => (
            B256::with_last_byte(value.as_bool()?.into()),
            Leaf::Bool(value.as_bool()?),
        ),
        DynSolType::Uint(bits) => {
            let number = parse_uint(digits()?).filter(|number| number.bit_len() <= bits)?;
            (number.into(), Leaf::Uint(number))
        }
        DynSolType::Int(bits) => {
            let text = digits()
                .filter(|text| parse_uint(text.strip_prefix('-').unwrap_or(text)).is_some())?;
            let number = text
                .parse::<I256>()
                .ok()
                .filter(|number| number.bits() as usize <= bits)?;
            (number.into_raw().into(), Leaf::Int(number))
        }
        DynSolType::FixedBytes(length) => {
            let bytes = bytes().filter(|bytes| bytes.len() == length)?;
            (B256::right_padding_from(&bytes), Leaf::Bytes(bytes.into()))
        }
        DynSolType::Bytes => bytes().map(|bytes| (keccak256(&bytes), Leaf::Bytes(bytes.into())))?,
        DynSolType::String => value
            .as_str()
            .map(|text| (keccak256(text), Leaf::Text(Untrusted::new(text))))?,
        _ => return None,
    })
}
