import re


def test_the_page_needs_nothing_from_elsewhere(client):
    page = client.get("/docs")
    assert "script-src 'self';" in page.headers["Content-Security-Policy"]
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert "docs/swagger-ui-bundle.js" in links
    for link in links:
        assert "//" not in link
        assert client.get(f"/{link}").status_code == 200


def test_no_other_file_is_served(client):
    assert client.get("/docs/__init__.py").json()["status"] == 404
