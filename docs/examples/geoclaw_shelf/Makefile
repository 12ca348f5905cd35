CLAW_PKG = geoclaw
EXE = xgeoclaw
FFLAGS ?= -O2
# By default this is the folder's full path, which make would split at any space.
LIB_PATHS = .

include $(CLAW)/geoclaw/src/2d/shallow/Makefile.geoclaw
SOURCES = $(addprefix $(CLAW)/riemann/src/, rpn2_geoclaw.f rpt2_geoclaw.f geoclaw_riemann_utils.f)
include $(CLAW)/clawutil/src/Makefile.common
