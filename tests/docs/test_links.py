"""What the site's strict build does not see: files outside docs/, and facts that two files must share."""

import re
import tomllib

import pytest
import yaml

from tests.docs.manual import PAGES, ROOT, text


def linked_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page))
    return {((ROOT / page).parent / target).resolve() for target in targets}


@pytest.mark.parametrize("page", PAGES)
def test_links_work_in_a_repository_viewer(page):
    assert [path for path in linked_files(page) if not path.exists()] == []


def test_the_contents_list_every_page():
    # The last two only stand in for files outside docs/, which the contents link to.
    exempt = {"README.md", "docs/index.md", "docs/reference/config.md", "docs/contributing.md"}
    listed = linked_files("docs/index.md")
    assert [page for page in PAGES if page not in exempt and (ROOT / page).resolve() not in listed] == []


def test_the_pages_that_the_configs_name_exist():
    named = {page for path in ROOT.glob("config/*.*") for page in re.findall(r"docs/\S+\.md", text(path))}
    assert named and named <= set(PAGES)


def test_the_citation_is_of_this_version():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    assert yaml.safe_load(text("CITATION.cff"))["version"] == project["version"]


def test_hosted_ci_installs_the_same_system_packages():
    steps = yaml.safe_load(text(".github/workflows/ci.yml"))["jobs"]["checks"]["steps"]
    (hosted,) = [step["env"]["PACKAGES"] for step in steps if "PACKAGES" in step.get("env", {})]
    assert hosted.split() == re.search(r"packages=\((.*?)\)", text(".ci/run"), re.S)[1].split()
