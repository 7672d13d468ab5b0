// R looks for R_init_moce. Calling into the Rust library from it keeps the linker from dropping it.

void R_init_moce_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_moce(void *dll) {
  register_extendr_panic_hook();
  R_init_moce_extendr(dll);
}
