//! `permissions/`: the grants that were signed or imported here, each as it is exported.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::disk::{Folder, Version};
use crate::standards::permissions::Permission;
use crate::types::{Cause, Code, Error, PermissionId, Result};

#[derive(Debug, thiserror::Error)]
#[error("there is no permission {0} here")]
pub struct UnknownPermission(PermissionId);

impl Cause for UnknownPermission {
    fn code(&self) -> Code {
        Code::UnknownPermission
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct PermissionFile {
    format_version: Version,
    grant: Value,
}

pub struct Permissions {
    folder: Folder,
}

impl Permissions {
    pub fn new(state: &Folder) -> Self {
        Self {
            folder: state.child("permissions"),
        }
    }

    pub fn ids(&self) -> Result<Vec<PermissionId>> {
        let names = self.folder.names()?;
        Ok(names.iter().filter_map(|name| id_in(name)).collect())
    }

    pub fn get(&self, id: PermissionId) -> Result<Permission> {
        self.find(id)?.ok_or_else(|| UnknownPermission(id).into())
    }

    fn find(&self, id: PermissionId) -> Result<Option<Permission>> {
        let name = file_name(id);
        let Some(file) = self.folder.read_json::<PermissionFile>(&name)? else {
            return Ok(None);
        };
        let permission =
            Permission::restore(&file.grant).map_err(|error| self.folder.damaged(&name, error))?;
        if permission.id() != id {
            return Err(self.folder.damaged(&name, "the grant in it was altered"));
        }
        Ok(Some(permission))
    }

    pub fn put(&self, permission: &Permission) -> Result<()> {
        let id = permission.id();
        if let Some(stored) = self.find(id)?
            && stored.digest != permission.digest
        {
            return Err(Error::new(
                Code::InvalidPermission,
                format!("another grant is already kept as {id}"),
                "Ask for a new one.",
            ));
        }
        let file = PermissionFile {
            format_version: Version::default(),
            grant: permission.export(),
        };
        self.folder.write_json(&file_name(id), &file)
    }
}

fn file_name(id: PermissionId) -> String {
    format!("{id}.json")
}

fn id_in(file_name: &str) -> Option<PermissionId> {
    file_name.strip_suffix(".json")?.parse().ok()
}
