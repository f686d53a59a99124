use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
};

use super::Letter;

const CAPACITY: usize = 50;

/// The latest letters, newest first.
#[derive(Default)]
pub struct Mailbox(Mutex<VecDeque<Letter>>);

impl Mailbox {
    pub fn letters(&self) -> Vec<Letter> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    pub(super) fn keep(&self, letter: Letter) {
        let mut letters = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        letters.push_front(letter);
        letters.truncate(CAPACITY);
    }
}
