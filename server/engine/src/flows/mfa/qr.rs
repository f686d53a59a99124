use base64::{Engine as _, prelude::BASE64_STANDARD};
use qrcode::{Color, QrCode, render::svg};

use crate::base::error::InternalError;

const PIXELS_PER_MODULE: usize = 6;
/// The width of the quiet zone in modules, as the QR code standard requires.
const MARGIN: usize = 4;

pub(super) fn encode(text: &str) -> Result<QrCode, InternalError> {
    QrCode::new(text).map_err(|error| InternalError::Unexpected(format!("QR code: {error}")))
}

pub(super) fn svg(code: &QrCode) -> String {
    code.render::<svg::Color>().build()
}

pub(super) fn png_data_uri(code: &QrCode) -> Result<String, InternalError> {
    let side = (code.width() + 2 * MARGIN) * PIXELS_PER_MODULE;
    let module = |pixel: usize| {
        (pixel / PIXELS_PER_MODULE).checked_sub(MARGIN).filter(|module| *module < code.width())
    };
    let is_dark = |index: usize| {
        module(index % side).zip(module(index / side)).is_some_and(|at| code[at] == Color::Dark)
    };
    let pixels: Vec<u8> =
        (0..side * side).map(|index| if is_dark(index) { 0 } else { 255 }).collect();

    let mut file = Vec::new();
    png::Encoder::new(&mut file, side as u32, side as u32)
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .map_err(InternalError::during("PNG"))?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file)))
}
