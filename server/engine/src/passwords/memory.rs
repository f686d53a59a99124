//! Argon2's working memory. Left to the crate, the 19 MiB blocks pile up in glibc's heap, by hundreds
//! of megabytes in a burst. To get them anew from the system can take longer than the hash itself.

use std::sync::{Mutex, MutexGuard, PoisonError};

use argon2::{Argon2, Block, Params};

/// glibc gives an allocation above 32 MiB back to the system when it is freed. The part that is never
/// touched costs nothing.
const ALWAYS_RETURNED: usize = 33 * 1024 * 1024;

/// Lives for as long as some password is being hashed, or waits for that.
#[derive(Default)]
pub(super) struct Memory(Mutex<Vec<Vec<Block>>>);

impl Memory {
    pub(super) fn argon2(
        &self,
        kind: &Argon2,
        password: &str,
        salt: &[u8],
        length: usize,
    ) -> Option<Vec<u8>> {
        let (mut output, spare) = (vec![0; length], self.spares().pop());
        let mut blocks = spare.unwrap_or_else(|| Vec::with_capacity(ALWAYS_RETURNED / Block::SIZE));
        blocks.resize(kind.params().block_count(), Block::default());
        kind.hash_password_into_with_memory(password.as_bytes(), salt, &mut output, &mut blocks)
            .ok()?;
        // An imported hash may have taken much more.
        if blocks.len() <= Params::DEFAULT.block_count() {
            self.spares().push(blocks);
        }
        Some(output)
    }

    fn spares(&self) -> MutexGuard<'_, Vec<Vec<Block>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
