//! Compiles `frontend/` to WASM, and embeds it with `style/` and `public/`: each file under a name
//! with its hash, and compressed ahead of time.
//!
//! A debug build makes a larger module, in less time. With `OPTIMIZE_WASM=1` it makes the one that
//! ships, whose size the browser tests check.

use anyhow::Context;
use anyhow::Result;
use anyhow::ensure;
use std::env;
use std::fs;
use std::hash::DefaultHasher;
use std::hash::Hash;
use std::hash::Hasher;
use std::io::Write;
use std::path::Path;
use std::path::PathBuf;
use std::process::Command;

const TARGET: &str = "wasm32-unknown-unknown";
/// In the order of the cascade.
const STYLES: &str = "base decision dev forms password account providers second-factor console console-controls console-data";
/// Changes to the `wasm` profile for debug builds. A profile of their own would compile the
/// procedural macros once more.
const QUICK_PROFILE: [&str; 3] = [
    "--config=profile.wasm.lto='off'",
    "--config=profile.wasm.incremental=true",
    "--config=profile.wasm.codegen-units=256",
];
/// Meant for the server's build. They would break the WASM one, or make it start over each time.
const NOT_INHERITED: [&str; 6] = [
    "RUSTFLAGS",
    "CARGO_ENCODED_RUSTFLAGS",
    "RUSTC_WRAPPER",
    "RUSTC_WORKSPACE_WRAPPER",
    "LD_LIBRARY_PATH",
    "CLIPPY_ARGS",
];

fn main() -> Result<()> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no workspace")?;
    let out = PathBuf::from(env::var("OUT_DIR")?);

    println!("cargo::rerun-if-env-changed=OPTIMIZE_WASM");
    let (script, module) = bind(&compile_frontend(workspace, &out)?)?;
    let stylesheet = concatenate(&workspace.join("style"))?;
    let icon = read(&workspace.join("public/icon.svg"))?;

    let bundle = format!("postern-{}", hash(&[&script, &module]));
    let stylesheet_name = format!("postern-{}.css", hash(&[&stylesheet]));
    let icon_name = format!("icon-{}.svg", hash(&[&icon]));
    let files = [
        embed(&out, &format!("{bundle}.js"), "text/javascript; charset=utf-8", &script)?,
        embed(&out, &format!("{bundle}_bg.wasm"), "application/wasm", &module)?,
        embed(&out, &stylesheet_name, "text/css; charset=utf-8", &stylesheet)?,
        embed(&out, &icon_name, "image/svg+xml", &icon)?,
    ];
    let code = format!(
        "pub(crate) const NAMES: Assets = Assets {{ stylesheet: {stylesheet_name:?}, icon: {icon_name:?}, bundle: {bundle:?} }};\n\
         static FILES: &[File] = &[{}];\n",
        files.join(",\n")
    );
    Ok(fs::write(out.join("assets.rs"), code)?)
}

fn is_optimized() -> bool {
    env::var("PROFILE").is_ok_and(|profile| profile == "release")
        || env::var("OPTIMIZE_WASM").is_ok_and(|value| value == "1")
}

fn compile_frontend(workspace: &Path, out: &Path) -> Result<PathBuf> {
    // OUT_DIR is target/{profile}/build/{package}/out. Debug and release builds share this one.
    let target_dir = out.ancestors().nth(4).context("an unexpected OUT_DIR")?.join("frontend");
    let rustc = rustc_with_target().with_context(|| {
        format!("no rustc on PATH has the {TARGET} target; run `rustup target add {TARGET}`, or scripts/setup")
    })?;
    let status = clean_command(&rustc.with_file_name("cargo"))
        .args([
            "build",
            "--locked",
            "-p",
            "frontend",
            "--profile",
            "wasm",
            "--target",
            TARGET,
            "--target-dir",
        ])
        .arg(&target_dir)
        .args(if is_optimized() { &[][..] } else { &QUICK_PROFILE })
        .env("RUSTC", &rustc)
        .current_dir(workspace)
        .status()
        .context("cannot run the cargo beside that rustc")?;
    ensure!(status.success(), "the frontend does not compile");

    let module = target_dir.join(TARGET).join("wasm/frontend.wasm");
    let sources = fs::read_to_string(module.with_extension("d"))?.replace("\\ ", "\0");
    sources
        .split_whitespace()
        .skip(1)
        .for_each(|source| watch(Path::new(&source.replace('\0', " "))));
    ["Cargo.toml", "Cargo.lock"].iter().for_each(|manifest| watch(&workspace.join(manifest)));
    Ok(module)
}

fn rustc_with_target() -> Option<PathBuf> {
    let has_target = |rustc: &PathBuf| {
        let asked =
            clean_command(rustc).args(["--print", "target-libdir", "--target", TARGET]).output();
        asked.is_ok_and(|answer| Path::new(String::from_utf8_lossy(&answer.stdout).trim()).is_dir())
    };
    env::split_paths(&env::var_os("PATH")?)
        .map(|directory| directory.join("rustc"))
        .find(has_target)
}

fn clean_command(program: &Path) -> Command {
    let mut command = Command::new(program);
    for variable in NOT_INHERITED {
        command.env_remove(variable);
    }
    command
}

/// Returns the script that loads the module, and the module as that script expects it.
fn bind(module: &Path) -> Result<(Vec<u8>, Vec<u8>)> {
    let mut output = wasm_bindgen_cli_support::Bindgen::new()
        .input_path(module)
        .web(true)?
        .typescript(false)
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate_output()?;
    Ok((output.js().into(), output.wasm_mut().emit_wasm()))
}

fn concatenate(directory: &Path) -> Result<Vec<u8>> {
    let sheets = STYLES.split(' ').map(|name| read(&directory.join(name).with_extension("css")));
    Ok(sheets.collect::<Result<Vec<_>>>()?.concat())
}

/// Writes the file in each encoding, and returns the Rust expression that includes them.
fn embed(out: &Path, name: &str, content_type: &str, content: &[u8]) -> Result<String> {
    let include = |suffix: &str, encode: fn(&[u8]) -> Result<Vec<u8>>| -> Result<String> {
        let path = out.join(format!("{name}{suffix}"));
        // The name holds the hash, so a file that is already there is the right one.
        if !path.exists() {
            let unfinished = out.join("unfinished");
            fs::write(&unfinished, encode(content)?)?;
            fs::rename(unfinished, &path)?;
        }
        Ok(format!("include_bytes!({path:?})"))
    };
    Ok(format!(
        "File {{ name: {name:?}, content_type: {content_type:?}, plain: {}, gzip: {}, brotli: {} }}",
        include("", |content| Ok(content.to_vec()))?,
        include(".gz", gzip)?,
        include(".br", brotli)?,
    ))
}

fn gzip(content: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(content)?;
    Ok(encoder.finish()?)
}

fn brotli(mut content: &[u8]) -> Result<Vec<u8>> {
    let quality = if is_optimized() { 11 } else { 2 };
    let mut compressed = Vec::new();
    brotli::BrotliCompress(
        &mut content,
        &mut compressed,
        &brotli::enc::BrotliEncoderParams { quality, ..Default::default() },
    )?;
    Ok(compressed)
}

fn hash(contents: &[&[u8]]) -> String {
    let mut hasher = DefaultHasher::new();
    contents.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

fn read(path: &Path) -> Result<Vec<u8>> {
    watch(path);
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}
