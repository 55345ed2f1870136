#!/bin/sh
# A pilot hook for a gpstad daemon with slac.start: manual, in either role. It does
# what a charging stack would. gpstad conform and gpstad lab call it once at the
# start, and then for each change of the control pilot.

# toggle goes from state B to C and back as often as a vehicle's daemon asks.
toggle() {
	while read -r event; do
		case $event in *'"slac_toggle_pilot"'*) ;; *) continue ;; esac
		count=${event#*'"toggles":'} hold=${event#*'"hold_seconds":'}
		set="pilot: {station: $GPSTAD_LAB_STATION, state" wait="wait: ${hold%%[,\}]*}s"
		gpstad lab step "{repeat: ${count%%[,\}]*}, steps: [{$set: C}}, {$wait}, {$set: B}}, {$wait}]}"
	done
}

case $GPSTAD_PILOT_PREVIOUS-$GPSTAD_PILOT_STATE in
-*) gpstad events --json | toggle & ;;
[AEF]-[BCD]) gpstad slac start ;;
[BCD]-[AEF]) gpstad slac stop ;;
C-B) gpstad slac toggled 2>/dev/null || true ;; # only a charger that is validating counts it
esac
