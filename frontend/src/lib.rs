//! The WASM entry point, which hydrates the islands.
#![cfg(target_arch = "wasm32")]

// Nothing here names the islands, and without this the linker would leave them out.
use postern_app as _;

#[wasm_bindgen::prelude::wasm_bindgen]
pub fn hydrate() {
    leptos::mount::hydrate_islands();
    // The islands follow before the browser runs anything else, so a test can go by this.
    if let Some(root) = leptos::prelude::document().document_element() {
        _ = root.set_attribute("data-hydrated", "");
    }
}
