"""What runs only on a host: simulator, design tools, deployment and reports."""
