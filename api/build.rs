fn main() {
    // A debug build reads the apps from disk as it serves them.
    let embeds = std::env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none();
    println!(
        "cargo::rerun-if-changed={}",
        if embeds { "../web/dist" } else { "build.rs" }
    );
}
