mod auth;
mod fields;
mod otp;
mod refresh;
mod token;
mod wire;
