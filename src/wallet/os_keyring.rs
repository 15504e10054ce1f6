//! The system's keyring: the Keychain, the Credential Manager or a Secret Service.

use std::sync::mpsc;
use std::time::Duration;

use keyring::Entry;
use zeroize::Zeroizing;

const SERVICE: &str = "aomi";

/// Stores a secret, and reads it back to be sure. The error is the keyring's own words.
pub fn put(name: &str, secret: Zeroizing<String>, timeout: Duration) -> Result<(), String> {
    let kept = with_entry(timeout, name, move |entry| {
        entry.set_password(&secret)?;
        Ok(Zeroizing::new(entry.get_password()?) == secret)
    })?;
    if kept {
        Ok(())
    } else {
        Err("it did not keep what it was given".into())
    }
}

pub fn get(name: &str, timeout: Duration) -> Result<Zeroizing<String>, String> {
    with_entry(timeout, name, |entry| {
        entry.get_password().map(Zeroizing::new)
    })
}

pub fn remove(name: &str, timeout: Duration) -> Result<(), String> {
    with_entry(timeout, name, |entry| entry.delete_credential())
}

/// A locked keyring waits for ever on a dialog that nobody may see, so the work gets a thread of
/// its own.
fn with_entry<T: Send + 'static>(
    timeout: Duration,
    name: &str,
    work: impl FnOnce(Entry) -> keyring::Result<T> + Send + 'static,
) -> Result<T, String> {
    let name = name.to_owned();
    let (sender, receiver) = mpsc::channel();
    let job = move || {
        let result = Entry::new(SERVICE, &name).and_then(work);
        // Sending fails only after the timeout, when nobody waits for the result.
        sender
            .send(result.map_err(|error| error.to_string()))
            .is_ok()
    };
    std::thread::Builder::new()
        .spawn(job)
        .map_err(|error| error.to_string())?;
    receiver
        .recv_timeout(timeout)
        .map_err(|_| "it did not answer in time".to_owned())?
}
