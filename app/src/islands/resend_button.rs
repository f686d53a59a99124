use std::time::Duration;

use leptos::prelude::*;

/// The placeholder for the remaining time in a countdown's text.
pub const TIME_PLACEHOLDER: &str = "{time}";
const TICK: Duration = Duration::from_millis(250);

/// A button that is disabled for `wait` seconds. It is rendered enabled, because without WASM
/// nothing would enable it. The real limit on resending is enforced by the server.
#[island]
pub fn ResendButton(wait: u32, ready: String, waiting: String) -> impl IntoView {
    let left = RwSignal::new(0_u32);
    // Count toward a fixed deadline, because a phone pauses timers while the user is in the mail
    // app.
    Effect::new(move || count_down(left, js_sys::Date::now() + f64::from(wait) * 1000.0));
    let label = move || match left.get() {
        0 => ready.clone(),
        seconds => {
            waiting.replace(TIME_PLACEHOLDER, &format!("{}:{:02}", seconds / 60, seconds % 60))
        }
    };
    view! {
        <button type="submit" class="link" disabled=move || left.get() != 0>{label}</button>
    }
}

fn count_down(left: RwSignal<u32>, deadline: f64) {
    let seconds = ((deadline - js_sys::Date::now()) / 1000.0).ceil() as u32;
    left.set(seconds);
    if seconds > 0 {
        set_timeout(move || count_down(left, deadline), TICK);
    }
}
