from sleighpack.runtime import jit


def test_an_edit_to_an_imported_kernel_changes_the_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path)
    for name, text in {
        "a": "from sleighpack.b import f",
        "b": "from sleighpack.c import g",
        "c": "",
    }.items():
        (tmp_path / f"{name}.py").write_text(text)
    before = jit.source_key(tmp_path / "a.py")
    (tmp_path / "c.py").write_text("# edited")
    assert jit.source_key(tmp_path / "a.py") == before
    jit._source.cache_clear()  # as in a new process
    assert jit.source_key(tmp_path / "a.py") != before


def test_kernels_work_without_a_writable_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SLEIGHPACK_CACHE", str(tmp_path / "file" / "cache"))
    assert jit.kernel(lambda x: x + 1)(1) == 2
