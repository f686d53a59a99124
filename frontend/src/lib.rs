//! The WASM entry point, which hydrates the islands.
#![cfg(target_arch = "wasm32")]

#[wasm_bindgen::prelude::wasm_bindgen]
pub fn hydrate() {
    leptos::mount::hydrate_islands();
    leptos::task::spawn_local(postern_app::islands::announce_passkeys());
    // The islands follow before the browser runs anything else, so a test can go by this.
    if let Some(root) = leptos::prelude::document().document_element() {
        _ = root.set_attribute("data-hydrated", "");
    }
}
