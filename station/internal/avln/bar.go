package avln

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/link/carrier"
)

// news returns the end of the CCo's next beacon: how its term began, and one removed member.
func (m *Membership) news() carrier.News {
	news := carrier.News{HandedOver: m.role.handedOver}
	if bar, ok := m.role.NextBar(m.step.Now); ok {
		news.Barred, news.BarredFor = bar.MAC, uint32(bar.Until.Sub(m.step.Now).Round(time.Second)/time.Second)
	}
	return news
}

// followBar keeps the removed member that a beacon names, in case this station becomes the CCo.
func (m *Membership) followBar(news carrier.News) {
	if !news.Barred.IsZero() {
		m.barred.Set(cco.Bar{MAC: news.Barred, Until: m.step.After(time.Duration(news.BarredFor) * time.Second)})
	}
}
