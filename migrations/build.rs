fn main() {
    // `migrate!` sees edits to the files it has embedded, but not a new file.
    println!("cargo:rerun-if-changed=sql");
}
