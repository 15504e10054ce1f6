//! `permissions/`: the grants that were signed or imported here, each as it is exported.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Folder, Version};
use crate::standards::permissions::Permission;
use crate::types::{Code, Error, PermissionId, Result};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    format_version: Version,
    grant: Value,
}

pub struct Permissions(Folder);

impl Permissions {
    pub fn new(state: &Folder) -> Self {
        Self(state.child("permissions"))
    }

    pub fn ids(&self) -> Result<Vec<PermissionId>> {
        Ok(self
            .0
            .names()?
            .iter()
            .filter_map(|name| name.strip_suffix(".json")?.parse().ok())
            .collect())
    }

    pub fn get(&self, id: PermissionId) -> Result<Permission> {
        self.find(id)?.ok_or_else(|| {
            Error::new(
                Code::UnknownPermission,
                format!("there is no permission {id} here"),
                "A grant is kept once `aomi tx sign` has signed it, or `aomi permission import` has read it.",
            )
        })
    }

    fn find(&self, id: PermissionId) -> Result<Option<Permission>> {
        let name = format!("{id}.json");
        let Some(File { grant, .. }) = self.0.read_json(&name)? else {
            return Ok(None);
        };
        let permission =
            Permission::restore(&grant).map_err(|error| self.0.damaged(&name, error))?;
        if permission.id() == id {
            Ok(Some(permission))
        } else {
            Err(self.0.damaged(&name, "the grant in it was altered"))
        }
    }

    pub fn put(&self, permission: &Permission) -> Result<()> {
        let id = permission.id();
        match self.find(id)? {
            Some(kept) if kept.digest != permission.digest => Err(Error::new(
                Code::InvalidPermission,
                format!("another grant is already kept as {id}"),
                "Ask for a new one.",
            )),
            _ => self.0.write_json(
                &format!("{id}.json"),
                &File {
                    format_version: Version::default(),
                    grant: permission.export(),
                },
            ),
        }
    }
}
