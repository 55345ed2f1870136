package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/phy"
)

// OnIdentifyInd takes a member's word on what it is.
func (m *Membership) OnIdentifyInd(r *message.Request, ind *mme.STAIdentifyInd) {
	if !m.ToCoordinator(r.Peer, ind) {
		m.reply(r, &mme.STAIdentifyRsp{})
	}
	if ind.GreenPHY == mme.NotGreenPHY {
		// A HomePlug AV station would otherwise go on to tone maps that Green PHY cannot receive.
		robo := mme.TMIStandardROBO
		m.reply(r, &mme.ChanEstInd{
			MaxFrameLength: phy.MaxFrameLength, RIFSOneSymbol: phy.RIFS, RIFSTwoSymbols: phy.RIFS, RIFSMoreSymbols: phy.RIFS,
			Default: robo, ToneMapUse: mme.ToneMapUse{Valid: []mme.TMI{robo}},
		})
	}
}

// OnIdentifyRsp ends the station's own CM_STA_IDENTIFY.IND to the CCo.
func (m *Membership) OnIdentifyRsp(r *message.Request) { m.expectAnswer(r, mme.TypeSTAIdentifyInd) }
