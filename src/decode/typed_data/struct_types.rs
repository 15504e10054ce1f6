//! The `types` of an EIP-712 document: what makes them valid, and their type hashes.

use std::collections::{BTreeMap, BTreeSet};

use alloy::dyn_abi::DynSolType;
use alloy::primitives::{B256, keccak256};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::decode::signature::is_identifier;

pub(super) const DOMAIN_TYPE: &str = "EIP712Domain";
/// Each name with its type, in the standard's order.
const DOMAIN_MEMBERS: [(&str, &str); 5] = [
    ("name", "string"),
    ("version", "string"),
    ("chainId", "uint256"),
    ("verifyingContract", "address"),
    ("salt", "bytes32"),
];
const MAX_TYPES: usize = 256;
const MAX_NESTING: usize = 64;
const MAX_NAME_LENGTH: usize = 128;

#[derive(Deserialize, Serialize)]
#[serde(expecting = "struct Member")]
pub(super) struct StructMember {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
}

impl StructMember {
    /// Its type in two parts, as `Order` and `[2][]`.
    fn split_type(&self) -> (&str, &str) {
        let first_bracket = self.kind.find('[').unwrap_or(self.kind.len());
        self.kind.split_at(first_bracket)
    }

    fn base_type(&self) -> &str {
        self.split_type().0
    }

    fn is_well_formed(&self) -> bool {
        let (base_type, suffixes) = self.split_type();
        is_member_name(&self.name) && is_type_name(base_type) && are_array_suffixes(suffixes)
    }
}

/// The type of a domain that the document does not declare: the standard members that it has.
pub(super) fn implied_domain_type(domain: &Value) -> Vec<StructMember> {
    let mut members = Vec::new();
    for (name, kind) in DOMAIN_MEMBERS {
        if !domain[name].is_null() {
            members.push(StructMember {
                name: name.into(),
                kind: kind.into(),
            });
        }
    }
    members
}

/// Each struct's members, by its name. The domain's type is always among them.
pub(super) struct StructTypes(BTreeMap<String, Vec<StructMember>>);

impl StructTypes {
    pub fn read(declared: &Value, domain: &Value) -> Result<Self, String> {
        let mut types = BTreeMap::<String, Vec<StructMember>>::deserialize(declared)
            .map_err(|error| format!("types: {error}"))?;
        if !types.contains_key(DOMAIN_TYPE) {
            types.insert(DOMAIN_TYPE.into(), implied_domain_type(domain));
        }
        if types.len() > MAX_TYPES {
            return Err(format!("it has more than {MAX_TYPES} types"));
        }
        for (name, members) in &types {
            check_names(name, members)?;
        }
        Ok(Self(types))
    }

    pub fn declares(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// `None` for a type that is not a declared struct.
    pub fn members(&self, name: &str) -> Option<&[StructMember]> {
        self.0.get(name).map(Vec::as_slice)
    }

    /// Every type that the domain and the message refer to must be declared, and none may contain
    /// itself. That holds behind an empty array too, since the type is signed all the same.
    pub fn check_references(&self, primary_type: &str) -> Result<(), String> {
        let mut walk = ReferenceWalk {
            types: self,
            enclosing_types: Vec::new(),
            member_names: Vec::new(),
            checked: BTreeSet::new(),
        };
        walk.check(DOMAIN_TYPE)?;
        walk.check(primary_type)
    }

    /// The standard's `typeHash`: over the struct, and then all that it refers to, sorted by name.
    pub fn type_hash(&self, name: &str) -> B256 {
        let mut encoded = self.declaration(name);
        for referenced in self.referenced_by(name) {
            encoded += &self.declaration(referenced);
        }
        keccak256(encoded)
    }

    /// The other structs that `root` refers to, at any depth.
    fn referenced_by<'a>(&'a self, root: &'a str) -> BTreeSet<&'a str> {
        let mut found = BTreeSet::from([root]);
        let mut unvisited = vec![root];
        while let Some(name) = unvisited.pop() {
            for member in self.members(name).unwrap_or_default() {
                let base_type = member.base_type();
                if self.declares(base_type) && found.insert(base_type) {
                    unvisited.push(base_type);
                }
            }
        }
        found.remove(root);
        found
    }

    /// As in `Permit(address owner,uint256 value)`.
    fn declaration(&self, name: &str) -> String {
        let mut members = Vec::new();
        for member in self.members(name).unwrap_or_default() {
            members.push(format!("{} {}", member.kind, member.name));
        }
        format!("{name}({})", members.join(","))
    }
}

/// A name with a comma or a bracket in it could spell out another type, and one given twice could
/// hide a value.
fn check_names(name: &str, members: &[StructMember]) -> Result<(), String> {
    let is_solidity_type = || DynSolType::parse(name).is_ok();
    if !is_type_name(name) || is_solidity_type() {
        return Err(format!("\"{name}\" cannot be the name of a type"));
    }
    let mut seen = BTreeSet::new();
    for member in members {
        let is_repeated = !seen.insert(&member.name);
        if is_repeated || !member.is_well_formed() {
            return Err(format!(
                "the field \"{}\" of {name} is malformed, or is there twice",
                member.name
            ));
        }
    }
    Ok(())
}

/// Some dapps put a colon in a type's name.
fn is_type_name(name: &str) -> bool {
    name.len() <= MAX_NAME_LENGTH && name.split(':').all(is_identifier)
}

/// Only what would make a type's spelling or a field's path ambiguous is kept out.
fn is_member_name(name: &str) -> bool {
    let is_allowed = |c: char| (c == ' ' || c.is_ascii_graphic()) && !",()[].".contains(c);
    (1..=MAX_NAME_LENGTH).contains(&name.len())
        && name.trim() == name
        && name.chars().all(is_allowed)
}

fn are_array_suffixes(text: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_digit() || c == '[' || c == ']';
    text.len() <= MAX_NAME_LENGTH && text.chars().all(is_allowed)
}

/// A depth-first walk from a struct through the types of its members.
struct ReferenceWalk<'a> {
    types: &'a StructTypes,
    /// The structs on the way to the current type.
    enclosing_types: Vec<&'a str>,
    /// The member that was taken in each of them.
    member_names: Vec<&'a str>,
    /// Each struct's members are walked once. Otherwise the walk could take exponential time.
    checked: BTreeSet<&'a str>,
}

impl<'a> ReferenceWalk<'a> {
    fn check(&mut self, name: &'a str) -> Result<(), String> {
        let Some(members) = self.types.members(name) else {
            return self.check_elementary(name);
        };
        self.check_nesting(name)?;
        if self.checked.contains(name) {
            return Ok(());
        }
        self.enclosing_types.push(name);
        for member in members {
            self.member_names.push(&member.name);
            self.check(member.base_type())?;
            self.member_names.pop();
        }
        self.enclosing_types.pop();
        self.checked.insert(name);
        Ok(())
    }

    fn check_elementary(&self, name: &str) -> Result<(), String> {
        if DynSolType::parse(name).is_ok_and(|kind| kind != DynSolType::Function) {
            return Ok(());
        }
        let path = self.path();
        Err(format!(
            "{path} is of the type {name}, which is not declared"
        ))
    }

    fn check_nesting(&self, name: &'a str) -> Result<(), String> {
        if self.enclosing_types.contains(&name) {
            let path = self.path();
            return Err(format!(
                "{path} is of the type {name}, which contains itself"
            ));
        }
        if self.enclosing_types.len() >= MAX_NESTING {
            let path = self.path();
            return Err(format!(
                "types are nested deeper than the limit of {MAX_NESTING}, at {path}"
            ));
        }
        Ok(())
    }

    fn path(&self) -> String {
        self.member_names.join(".")
    }
}
