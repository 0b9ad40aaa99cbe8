def characterize() -> None:
    raise NotImplementedError
