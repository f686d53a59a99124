//! Randomness. Its source is injected, like the clock.

use std::sync::Arc;

pub trait RandomSource: Send + Sync {
    fn fill(&self, bytes: &mut [u8]);
}

#[derive(Clone)]
pub struct Random(pub Arc<dyn RandomSource>);

impl Random {
    pub fn system() -> Self {
        Self(Arc::new(SystemSource))
    }

    pub fn bytes<const N: usize>(&self) -> [u8; N] {
        let mut bytes = [0; N];
        self.0.fill(&mut bytes);
        bytes
    }

    pub fn uuid(&self) -> String {
        uuid::Builder::from_random_bytes(self.bytes()).into_uuid().to_string()
    }

    pub(crate) fn digits(&self, count: u8) -> String {
        to_digits(self.bytes(), count)
    }
}

/// Returns `count` decimal digits. With 128 random bits, the modulo bias is less than one part in
/// 10^30.
pub(crate) fn to_digits(random: [u8; 16], count: u8) -> String {
    let number = u128::from_be_bytes(random) % 10_u128.pow(count.into());
    format!("{number:0width$}", width = count.into())
}

struct SystemSource;

impl RandomSource for SystemSource {
    #[expect(clippy::disallowed_methods, reason = "the one place that draws random bytes")]
    fn fill(&self, bytes: &mut [u8]) {
        aws_lc_rs::rand::fill(bytes).expect("the system's random generator works");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Ones;

    impl RandomSource for Ones {
        fn fill(&self, bytes: &mut [u8]) {
            bytes.fill(0);
            bytes[bytes.len() - 1] = 1;
        }
    }

    #[test]
    fn a_code_keeps_its_leading_zeros() {
        let random = Random(Arc::new(Ones));
        assert_eq!(random.digits(8), "00000001");
    }
}
