"""Services as systemd knows them."""
