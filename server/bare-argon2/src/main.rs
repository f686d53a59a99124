//! Hashes as Postern does, with its library, its costs and reused memory. Prints one hash for each
//! line that it reads, and the benchmark keeps the time.

use std::{error::Error, io::stdin};

use argon2_rust::{Algorithm, Argon2, Params, Version};

fn main() -> Result<(), Box<dyn Error>> {
    let mut hasher = Argon2::new(Algorithm::Argon2id, Version::V0x13, Params::OWASP).hasher();
    for password in stdin().lines() {
        println!("{}", hasher.hash_encoded(password?.as_bytes(), b"a 16-byte-salt..")?);
    }
    Ok(())
}
